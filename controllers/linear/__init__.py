"""A law in steady driving: its equilibrium, and its linearisation there."""
