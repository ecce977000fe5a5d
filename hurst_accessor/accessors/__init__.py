"""Labels in, labels out: the `.hurst` accessors and the plain functions."""
