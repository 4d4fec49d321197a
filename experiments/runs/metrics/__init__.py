"""Measures of effectiveness."""
