"""Benches, devices and reference standards."""
