"""Simulating a scenario in SUMO, and measuring what happened."""
