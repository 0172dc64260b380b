"""What `up` is made of: a supervisor of child processes, and the embedded servers."""
