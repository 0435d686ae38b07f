"""What a joint fit says of several events: curves on one axis, and how the times go together."""
