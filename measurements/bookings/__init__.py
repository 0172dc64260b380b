"""The calendar of each bench, and who may use a bench when."""
