"""An MPEG-4-style object video codec."""
