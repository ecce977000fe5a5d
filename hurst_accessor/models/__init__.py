"""The one model of a series: a mean, and noise around it."""
