"""Prepared queries, against the ORM."""

from datetime import timedelta

import pytest
from django.contrib.sessions.models import Session
from django.db.models import F
from django.utils import timezone

from labsite.accounts.models import User
from labsite.database.prepared import Among, prepared, stand_in
from measurements.inventory.models import Bench
from measurements.jobs.access import visible_jobs
from measurements.jobs.models import Job
from tests.support.jobs import submit


def contents(row):
    own = {name: value for name, value in vars(row).items() if name != "_state"}
    return own, {name: each and contents(each) for name, each in row._state.fields_cache.items()}


def jobs(owner, since, *, related):
    rows = Job.objects.filter(owner=owner, created_at__gt=since).annotate(asked=F("parameters"))
    return rows.select_related(*related).defer("preview") if related else rows.only("state")


@pytest.mark.parametrize("related", [(), ("bench__copy_of", "device", "source")])
def test_the_rows_are_those_of_the_orm(bench, student, student2, related):
    first, *_ = [submit(user) for user in (student, student, student2)]
    quick, before = prepared(jobs), first.created_at - timedelta(seconds=1)
    for owner, since, count in ((student, before, 2), (student2, before, 1), (student, first.created_at, 1)):
        rows = quick(owner.pk, since, related=related)
        assert len(rows) == count
        assert list(map(contents, rows)) == list(map(contents, jobs(owner.pk, since, related=related)))


def test_an_argument_is_a_value_and_never_sql(bench):
    named = prepared(lambda slugs: Bench.objects.filter(Among("slug", slugs)))
    assert named([bench.slug, "%s') OR true --"]) == [bench]


def test_a_time_that_is_no_argument_is_refused(db):
    with pytest.raises(TypeError, match="stand still"):
        prepared(lambda: Job.objects.filter(created_at__gt=timezone.now()))()


def test_a_stand_in_knows_only_what_it_is_given():
    user = stand_in(User, 7, role="student")
    assert (user.pk, user.is_student) == (7, True)
    with pytest.raises(TypeError, match="assists"):
        visible_jobs(user)


def test_an_expired_session_and_a_closed_account_are_signed_out(signed_in, student, student2):
    expired = signed_in(student)
    assert expired.get("/").status_code == 200
    Session.objects.update(expire_date=timezone.now())
    closed = signed_in(student2)
    assert closed.get("/").status_code == 200
    student2.is_active = False
    student2.save()
    assert [each.get("/").status_code for each in (expired, closed)] == [302, 302]
