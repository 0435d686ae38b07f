"""Confidence limits by resampling."""
