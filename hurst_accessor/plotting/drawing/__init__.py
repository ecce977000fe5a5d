"""Arrays and labels in, matplotlib artists out. Nothing here runs an analysis."""
