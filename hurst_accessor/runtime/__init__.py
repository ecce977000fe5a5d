"""Compilation, caches, threads and progress: what every layer above needs to run."""
