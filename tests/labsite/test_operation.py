from datetime import timedelta

from django.utils import timezone

from measurements.jobs.models import Worker
from tests.support.jobs import submit


def test_the_administrators_page_shows_workers_queues_and_disk_use(
    bench, student, administrator, signed_in, monkeypatch
):
    monkeypatch.setattr("labsite.health.ping_workers", lambda pattern: False)
    submit(student), submit(student)
    Worker.objects.create(
        name="old@host", queues=["benches"], version="0.0.1", expires_at=timezone.now() - timedelta(minutes=1)
    )
    page = signed_in(administrator).get("/operation/")
    assert [(each.bench, each.queued, each.running, each.served) for each in page.context["queues"]] == [
        (bench, 2, 0, False)
    ]
    assert page.context["disk"].database_bytes > 10**6
    for words in ("Database answers", "Worker is down", "old@host", "Lost", "Upgrade it", "No worker"):
        assert words in page.text
