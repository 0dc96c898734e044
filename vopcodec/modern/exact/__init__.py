"""The modern profile's lossless and bounded-error coder. docs/modern-exact.md specifies its bitstream."""

from vopcodec.modern.exact.decoder import decode_exact, describe_exact
from vopcodec.modern.exact.encoder import ExactEncoder

__all__ = ["ExactEncoder", "decode_exact", "describe_exact"]
