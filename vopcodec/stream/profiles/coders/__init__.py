"""The coders from which the modern profile puts a part's payload together.

They import the kernels only on first use, since that is slow.
"""
