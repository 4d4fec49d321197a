"""What a run showed: its finding, notes and claims, as data. A module answers each question."""
