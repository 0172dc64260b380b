"""The Celery app. A message only wakes a worker, so none has a result or needs to be kept."""

from celery import Celery
from django.conf import settings

PERIODIC = {
    "jobs.sweep": settings.SWEEP_S,
    "calibrations.sweep": 300,
    "bookings.sweep": 15,
    "accounts.send_mail": 15,
}


def broker_url(url: str) -> str:
    return url.replace("unix://", "redis+socket://", 1).replace("?db=", "?virtual_host=", 1)


app = Celery("smithlab", broker=broker_url(settings.REDIS_URL) or "redis://")
app.conf.update(
    accept_content=["json"],
    task_ignore_result=True,
    task_default_queue="benches",
    task_publish_retry=False,
    broker_connection_timeout=2,
    broker_connection_retry_on_startup=True,
    broker_connection_max_retries=None,
    broker_transport_options={"socket_connect_timeout": 2, "socket_timeout": 10, "health_check_interval": 10},
    # Threads acknowledge late, so any limit on prefetching would stall the queue for up to a second.
    worker_prefetch_multiplier=0,
    worker_cancel_long_running_tasks_on_connection_loss=False,
    worker_hijack_root_logger=False,
    beat_scheduler="celery.beat:Scheduler",  # the default one keeps its state in a pickle
    beat_schedule={
        task: {"task": task, "schedule": every_s, "options": {"expires": 2 * every_s}}
        for task, every_s in PERIODIC.items()
    },
)
app.set_default()
app.autodiscover_tasks()
