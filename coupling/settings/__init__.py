"""Validated settings for vehicles and V2V, shared by scenario files and `attach`."""
