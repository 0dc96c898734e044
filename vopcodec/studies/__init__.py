"""Measurements of the codec, and the reports that show them."""
