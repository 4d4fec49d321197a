"""The numerical step: arrays in, arrays out, and no SUMO."""
