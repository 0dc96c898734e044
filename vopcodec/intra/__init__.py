"""Still-image coders that can replace the texture of an I-VOP. Importing this loads no kernels."""

from vopcodec.intra import built_in as built_in  # importing it registers them
from vopcodec.intra.coder import STAGE_OVERHEAD_BYTES, IntraCoder
from vopcodec.intra.registry import create_intra_coder, intra_decoder, register_intra_coder

__all__ = [
    "STAGE_OVERHEAD_BYTES",
    "IntraCoder",
    "create_intra_coder",
    "intra_decoder",
    "register_intra_coder",
]
