"""What linear theory says of a scenario."""
