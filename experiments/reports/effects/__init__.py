"""The report of the effect of a share."""
