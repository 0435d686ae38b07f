"""What a report asks of a fit: confidence limits, tests and tables."""
