"""Read what users hold into plain arrays, or refuse it with a remedy."""
