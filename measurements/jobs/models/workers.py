from django.db import models


class Worker(models.Model):
    """A running worker, as it last reported itself."""

    name = models.CharField(max_length=300, unique=True)
    queues = models.JSONField(default=list)
    version = models.CharField(max_length=40)
    started_at = models.DateTimeField(auto_now_add=True)
    expires_at = models.DateTimeField(help_text="It counts as gone unless it reports again by then.")

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name
