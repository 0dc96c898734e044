"""The public functions and classes: they check their arguments and call the folders below."""
