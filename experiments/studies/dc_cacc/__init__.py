"""Delay-compensating CACC: Zhang, Bai, Hu and Wang 2020, doi 10.1177/0361198120918873."""

PAPER = 1
