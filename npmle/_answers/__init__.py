"""Each question, once for all models: read the arguments, ask, and restore the units."""
