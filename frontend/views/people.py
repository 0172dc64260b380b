from django.contrib import messages
from django.contrib.auth import login
from django.contrib.auth.decorators import login_not_required
from django.core.paginator import Paginator
from django.db.models import Q
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST
from knox.models import AuthToken

from frontend.forms.common import errors_into
from frontend.forms.people import FirstAdminForm, PersonForm, ProfileForm
from frontend.views.common import form_page, only, posted
from labsite.accounts import operations, tokens
from labsite.accounts.models import Role, User
from measurements.errors import NotAllowed
from measurements.rest import user_of


def account(request: HttpRequest) -> HttpResponse:
    form = ProfileForm(posted(request), instance=User.objects.get(pk=user_of(request).pk))
    if form.is_valid():
        form.save()
        messages.success(request, "Your profile is saved.")
        return redirect("account")
    own = AuthToken.objects.filter(user=user_of(request)).order_by("created")
    return form_page(request, form, "Your account", "people/account.html", tokens=own)


@require_POST
@never_cache
def new_token(request: HttpRequest) -> HttpResponse:
    lead = "Copy it now: it is not shown again. Send it as “Authorization: Token …”."
    context = {
        "title": "Your new API token",
        "lead": lead,
        "secret": tokens.issue_token(user_of(request)),
        "back": "account",
    }
    return render(request, "people/secret.html", context)


@require_POST
def revoke_token(request: HttpRequest, key: str) -> HttpResponse:
    tokens.revoke_token(user_of(request), key)
    messages.success(request, "The token is revoked.")
    return redirect("account")


@only("is_administrator")
def people(request: HttpRequest) -> HttpResponse:
    words = request.GET.get("q", "").replace("\0", "").strip()
    found = User.objects.filter(
        Q(username__icontains=words) | Q(name__icontains=words) | Q(email__icontains=words)
    )
    return render(
        request,
        "people/list.html",
        {"page": Paginator(found, 100).get_page(request.GET.get("page")), "words": words},
    )


@only("is_administrator")
def edit_person(request: HttpRequest, pk: int | None = None) -> HttpResponse:
    person = get_object_or_404(User, pk=pk) if pk else User()
    title = f"Edit {person}" if pk else "Add a person"
    if not pk:
        person.set_unusable_password()
    form = PersonForm(posted(request), instance=person)
    if form.is_valid():
        with errors_into(form):
            operations.save_user(person)
            if not pk:
                return password_link(request, person.pk)
            messages.success(request, f"{person} is saved.")
            return redirect("people")
    return form_page(request, form, title, "people/form.html", pk=pk)


@require_POST
@never_cache
@only("is_administrator")
def password_link(request: HttpRequest, pk: int) -> HttpResponse:
    person = get_object_or_404(User, pk=pk)
    lead = (
        f"Give this link to {person}, whose username is {person.username}. It sets the password "
        "once, within a week."
    )
    link = request.build_absolute_uri(operations.password_path(person))
    return render(
        request,
        "people/secret.html",
        {"title": "Password link", "lead": lead, "secret": link, "back": "people"},
    )


@login_not_required
def first_admin(request: HttpRequest, key: str) -> HttpResponse:
    if not operations.opens_first_admin(key):
        raise NotAllowed(
            "This link has been used or has expired. If the lab has no administrator, restart it for a new link."
        )
    form = FirstAdminForm(posted(request), instance=User(role=Role.ADMINISTRATOR))
    if form.is_valid():
        login(request, form.save())
        return redirect("home")
    return form_page(request, form, "Make the first administrator", action="Create and sign in")
