"""Courses, assignments, submissions and marks."""
