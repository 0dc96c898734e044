"""Whole streams: the two containers, the one writer and the one reader."""
