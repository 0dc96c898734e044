"""Vector quantisation of projections of wavelet coefficients (Kim, Lee and Lee): `wavelet-pvq`."""
