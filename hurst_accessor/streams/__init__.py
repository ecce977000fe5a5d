"""What a stream remembers of its values, and the estimates that follow from that."""
