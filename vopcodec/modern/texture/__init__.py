"""The modern profile's texture coder. docs/modern-texture.md specifies its bitstream."""

from vopcodec.modern.texture.decoder import decode_texture, describe_texture
from vopcodec.modern.texture.encoder import TextureEncoder
from vopcodec.modern.texture.parameters import TextureHeader, TextureSettings

__all__ = ["TextureEncoder", "TextureHeader", "TextureSettings", "decode_texture", "describe_texture"]
