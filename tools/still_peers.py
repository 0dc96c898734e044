"""JPEG and JPEG 2000 through Pillow, for the scripts that compare the intra coders with them."""

import io

import numpy as np
from PIL import Image

from vopcodec.base.arrays import Array


def _saved(picture: Array, file_format: str, **options: object) -> bytes:
    file = io.BytesIO()
    Image.fromarray(picture).save(file, file_format, **options)
    return file.getvalue()


def jpeg(picture: Array, quality: int) -> bytes:
    return _saved(picture, "JPEG", quality=quality, optimize=True)


def flat_jpeg(picture: Array, step: int) -> bytes:
    """One step for all coefficients, which gives a higher PSNR than the standard's table."""
    return _saved(picture, "JPEG", qtables=[[step] * 64], optimize=True)


def jpeg_2000(picture: Array, bpp: float) -> bytes:
    # A comment of one letter displaces the library's long one.
    return _saved(picture, "JPEG2000", quality_layers=[8 / bpp], irreversible=True, no_jp2=True, comment="-")


def opened(data: bytes) -> Array:
    return np.array(Image.open(io.BytesIO(data)))
