"""The form of a log's lines: with the job that they concern, and without secrets."""

import logging
import re
from contextvars import ContextVar

current_job: ContextVar[int | None] = ContextVar("current_job", default=None)
# A password in a URL, and the keys in the paths that let their holder in.
SECRETS = re.compile(r"(://[^/\s:@]*:)[^\s@]+(?=@)|(/set-up/|/reset/key/|/calendar/(?=\w+\.ics))[^\s/.'\"]+")


class Formatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        job = current_job.get()
        prefix = f"job={job} " if job and not record.message.startswith("job=") else ""
        return f"{self.formatTime(record)} {record.levelname} {record.name}: {prefix}{record.message}"

    def format(self, record: logging.LogRecord) -> str:
        return SECRETS.sub(lambda found: f"{found[1] or found[2]}***", super().format(record))
