"""Consistent copies of a whole lab, and bringing them back."""
