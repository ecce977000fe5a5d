"""Blocks of series in, estimates out: preparation, threads, windows and groups."""
