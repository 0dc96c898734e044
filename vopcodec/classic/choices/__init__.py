"""What the standard leaves to an encoder: the box, the vectors, the modes and the levels."""
