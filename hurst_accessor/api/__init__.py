"""What people type: each public method once, its help, and the plain functions."""
