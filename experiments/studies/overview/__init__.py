"""The four controllers on the three roads, each against its theory."""
