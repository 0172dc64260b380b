from django.apps import AppConfig


class SiteConfig(AppConfig):
    name = "labsite"

    def ready(self) -> None:
        import labsite.celery  # noqa: F401  # makes it the app that tasks are sent through
