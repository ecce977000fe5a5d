"""The noise around the mean: any spectrum with a power law in it, or a simpler null."""
