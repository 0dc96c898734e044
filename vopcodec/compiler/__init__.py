"""Turns kernels, a small dialect of Python, into machine code. It knows nothing of video."""
