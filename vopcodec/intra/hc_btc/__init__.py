"""High-compression block truncation coding (Shim and Lee): `hc-btc`."""
