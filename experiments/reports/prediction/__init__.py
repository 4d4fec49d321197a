"""A prediction in figures and in words."""
