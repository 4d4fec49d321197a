"""Throughput and delay at an on-ramp against the share of DC-CACC, the original CACC and ACC."""
