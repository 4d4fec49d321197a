"""The figure and the report of a stability chart."""
