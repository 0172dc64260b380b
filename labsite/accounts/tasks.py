from celery import shared_task

from labsite.accounts import notices

send_mail = shared_task(name="accounts.send_mail")(notices.send_mail)
