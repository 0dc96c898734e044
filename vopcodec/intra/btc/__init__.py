"""Absolute-moment and extended block truncation coding (Ko and Lee): `ambtc`, `ebtc3` and `ebtc4`."""
