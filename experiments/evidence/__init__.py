"""What the reproductions, studies, charts and sweeps share in gathering their numbers."""
