"""The parts of `tools/benchmark.py`. Each prints its tables, and gives the results that have a target."""
