"""Messages to users. They show in the pages, and are also mailed if the lab has a mail server."""

import logging
import smtplib
from collections.abc import Iterable
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from django.conf import settings
from django.core.mail import EmailMessage
from django.db import connection, transaction
from django.utils import timezone

from labsite.accounts.models import Notice, User
from labsite.accounts.operations import password_path
from measurements.formats.writing import one_line

log = logging.getLogger(__name__)


def notify(
    users: Iterable[User], subject: str, text: str = "", path: str = "", invites: bool = False
) -> None:
    Notice.objects.bulk_create(
        Notice(
            user=user,
            subject=one_line(subject)[:200],
            text=text,
            path=path,
            invites=invites,
            created_at=timezone.now(),
            to_mail=settings.SENDS_MAIL and bool(user.email),
        )
        for user in users
    )


def local_time(user: User, moment: datetime) -> str:
    """In the user's own zone, or else in that of the page that is being drawn, or else in the lab's."""
    return f"{timezone.localtime(moment, ZoneInfo(user.time_zone) if user.time_zone else None):%a %d %b, %H:%M %Z}"


def notice_time(user: User, moment: datetime) -> str:
    """Never in the page's zone: a notice is often written in the request of somebody else."""
    with timezone.override(None):
        return local_time(user, moment)


def send_mail() -> None:
    """Mail what is waiting. What the server does not take is tried again, for a day."""
    waiting = Notice.objects.filter(to_mail=True, created_at__gt=timezone.now() - timedelta(days=1))
    for number in waiting.order_by("id").values_list("pk", flat=True)[:200]:
        with transaction.atomic():
            notice = waiting.filter(pk=number).select_for_update(skip_locked=True).first()
            if notice is None:
                continue
            with connection.cursor() as cursor:  # a slow mail server may take longer than a worker is allowed
                cursor.execute("SET LOCAL idle_in_transaction_session_timeout = '5min'")
            # A password link is made only now, so that it is never stored.
            path = password_path(notice.user) if notice.invites else notice.path
            body = "\n\n".join(filter(None, [notice.text, path and f"{settings.LAB_ADDRESS}{path}"]))
            try:
                EmailMessage(notice.subject, body, to=[notice.user.email]).send()
            except smtplib.SMTPRecipientsRefused:
                log.warning("The mail server refused the address of user %s.", notice.user_id)
            except OSError as error:
                log.warning("The mail server took no message: %s", error)
                return
            notice.to_mail = False
            notice.save(update_fields=["to_mail"])
