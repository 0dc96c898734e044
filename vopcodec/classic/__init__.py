"""The classic profile: MPEG-4 Part 2 I- and P-VOPs, with tools for boundary blocks."""
