"""Boxes as small integers: which meet, where, and how much weight covers a point."""
