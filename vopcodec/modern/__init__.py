"""The modern profile: a label-map coder and a shape-aware texture coder."""
