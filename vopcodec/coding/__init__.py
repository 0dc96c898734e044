"""Coding tools that the profiles and the intra coders share."""
