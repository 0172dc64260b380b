"""What runs in a worker. The web process imports none of this."""
