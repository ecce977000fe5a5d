"""`summary`: what was found, in words."""
