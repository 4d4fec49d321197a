"""What charts, sweeps and studies measure with: gains, boundaries, seeds and claims."""
