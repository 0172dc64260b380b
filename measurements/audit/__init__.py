"""The audit trail, which the database itself writes, and the check of stored checksums."""
