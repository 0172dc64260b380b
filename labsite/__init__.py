"""The site: settings, URLs, the Celery app, accounts, and the commands that run the lab."""
