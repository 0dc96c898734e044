"""Progressive DCT coding by coefficient size (Jeong and Kim): `progressive-dct`."""
