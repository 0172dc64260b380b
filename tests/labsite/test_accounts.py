import re

import pytest
from django.core import mail
from knox.models import AuthToken
from rest_framework.test import APIClient

from labsite.accounts.models import User
from labsite.accounts.operations import create_user, first_admin_path

PASSWORD = "a standing wave"


@pytest.fixture
def person(db):
    return create_user("person", PASSWORD, email="Person@example.org")


def signs_in(password, login="person"):
    return APIClient().post("/accounts/login/", {"login": login, "password": password}).status_code == 302


def set_password_at(link, password):
    client = APIClient()
    return (
        client.post(client.get(link).url, {"password1": password, "password2": password}).status_code == 302
    )


def test_sign_in_is_throttled(person):
    assert signs_in(PASSWORD)
    assert signs_in(PASSWORD, "PERSON@example.org")
    assert not any(signs_in("wrong") for _ in range(5))
    assert not signs_in(PASSWORD)


def test_changing_the_password(person, signed_in):
    form = {"oldpassword": PASSWORD, "password1": "a travelling wave", "password2": "a travelling wave"}
    signed_in(person).post("/accounts/password/change/", form)
    assert (signs_in(PASSWORD), signs_in("a travelling wave")) == (False, True)


def test_resetting_the_password_by_mail(person, client):
    client.post("/accounts/password/reset/", {"email": "person@example.org"})
    link = re.search(r"http://\S+", mail.outbox[0].body)[0]
    assert set_password_at(link, "a travelling wave")
    assert signs_in("a travelling wave")
    assert client.get(link).status_code == 200  # the page that says it has been used


def test_an_administrator_adds_a_person_who_sets_a_password(administrator, signed_in):
    page = signed_in(administrator).post(
        "/people/new/", {"username": "person", "role": "instructor", "is_active": "on"}
    )
    assert set_password_at(page.context["secret"], PASSWORD)
    assert signs_in(PASSWORD)
    assert User.objects.get(username="person").teaches


def test_the_last_administrator_stays(administrator, signed_in):
    page = signed_in(administrator).post(
        f"/people/{administrator.pk}/", {"username": "x", "role": "student", "is_active": "on"}
    )
    assert "only administrator" in str(page.context["form"].errors)
    assert User.objects.get().is_administrator


@pytest.mark.parametrize("allowed", [False, True])
def test_nobody_signs_up_unless_the_lab_allows_it(db, client, settings, allowed):
    settings.ALLOW_SIGNUP = allowed
    form = {
        "username": "new",
        "email": "new@example.org",
        "password1": PASSWORD,
        "password2": PASSWORD,
        "role": "administrator",
    }
    client.post("/accounts/signup/", form)
    assert [user.role for user in User.objects.all()] == ["student"] * allowed


def test_a_token_is_shown_once_stored_hashed_and_can_be_revoked(student, student2, signed_in):
    token = signed_in(student).post("/account/tokens/new/").context["secret"]
    stored, api = AuthToken.objects.get(), APIClient(headers={"Authorization": f"Token {token}"})
    assert token not in str(vars(stored)) + signed_in(student).get("/account/").text
    for user, status in ((student2, 200), (student, 401)):
        signed_in(user).post(f"/account/tokens/{stored.token_key}/revoke/")
        assert api.get("/api/v1/me/").status_code == status


def test_the_link_for_the_first_administrator_works_once(db, client):
    path, form = first_admin_path(), {"username": "first", "password1": PASSWORD, "password2": PASSWORD}
    assert client.post("/set-up/guess/", form).status_code == 403
    assert client.post(path, form).status_code == 302
    assert client.post(path, form | {"username": "second"}).status_code == 403
    assert (User.objects.get().is_administrator, first_admin_path()) == (True, None)
