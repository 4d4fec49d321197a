"""Guided control of a driver: Szaksz, Orosz and Stépán 2023, doi 10.1016/j.ifacol.2023.10.1679."""

PAPER = 2
