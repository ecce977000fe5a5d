"""All that knows dates: parsing, order, spacing, spans, windows and seasons."""
