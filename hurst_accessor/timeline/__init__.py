"""All that knows dates: their spellings, order, spacing, spans and seasons."""
