"""One H from many series."""
