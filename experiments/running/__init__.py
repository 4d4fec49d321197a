"""A single run from start to end: its reference runs, its folder and its finding."""
