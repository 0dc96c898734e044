"""MPEG-4 Part 2 elementary streams (`.m4v`)."""
