"""Fitting a law to a recording."""
