"""The REST views of methods and jobs."""
