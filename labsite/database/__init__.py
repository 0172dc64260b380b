"""Django's PostgreSQL backend with a pool that recovers at once after a restart, and prepared queries."""
