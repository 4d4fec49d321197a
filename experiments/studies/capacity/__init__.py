"""A lane's capacity against the market share of the two CACC laws."""
