"""Microwave measurements: mathematics, file formats, methods and the apps that store their results."""

__version__ = "0.1.0"
