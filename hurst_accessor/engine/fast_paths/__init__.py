"""Faster routes for ordinary series. Whatever they decline takes the general route."""
