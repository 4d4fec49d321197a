"""Throughput and delay at an on-ramp against the share of CACC or ACC."""
