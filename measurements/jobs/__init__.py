"""The queue, the workers, and the stored readings and results."""
