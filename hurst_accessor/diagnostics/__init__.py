"""The checks of the data, the estimates and the model that end in a warning."""
