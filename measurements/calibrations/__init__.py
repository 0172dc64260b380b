"""Calibrations as stored records."""
