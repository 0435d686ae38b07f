"""A fit as a value: plain functions from observations and options to a frozen result."""
