"""Labels in, labels out. Each container runs any analysis, and labels what it declares."""
