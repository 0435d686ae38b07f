"""Every stated confidence level and test size, measured on studies with a known truth."""
