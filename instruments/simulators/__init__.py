"""Simulated instruments and benches. They return readings made from physics, imperfections and noise.

They share no code with the analysis, so that a mistake in one cannot hide the same mistake in the other.
"""
