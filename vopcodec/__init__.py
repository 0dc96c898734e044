"""An MPEG-4-style object video codec. The names here are the whole public interface; see docs/python.md."""

import importlib
from typing import TYPE_CHECKING, Any

from vopcodec.base.errors import VopError, VopWarning
from vopcodec.base.version import VERSION as __version__

if TYPE_CHECKING:
    from vopcodec import blocks
    from vopcodec.api.decoding import decode, info, open
    from vopcodec.api.editing import edit
    from vopcodec.api.encoding import encode
    from vopcodec.api.savings import savings
    from vopcodec.api.writer import Writer
    from vopcodec.base.paddings import register_padding
    from vopcodec.base.video import Frame, Video
    from vopcodec.intra import IntraCoder, register_intra_coder
    from vopcodec.media import read_masks, read_video
    from vopcodec.segmentation import segment
    from vopcodec.studies.metrics import bd_rate, object_psnr
    from vopcodec.studies.peer_registry import register_codec

# Each name is loaded at its first use, so that importing the package costs nothing.
_HOMES = {
    "api.decoding": ("decode", "info", "open"),
    "api.editing": ("edit",),
    "api.encoding": ("encode",),
    "api.savings": ("savings",),
    "api.writer": ("Writer",),
    "base.paddings": ("register_padding",),
    "base.video": ("Frame", "Video"),
    "intra": ("IntraCoder", "register_intra_coder"),
    "media": ("read_masks", "read_video"),
    "segmentation": ("segment",),
    "studies.metrics": ("bd_rate", "object_psnr"),
    "studies.peer_registry": ("register_codec",),
}

__all__ = [
    "Frame",
    "IntraCoder",
    "Video",
    "VopError",
    "VopWarning",
    "Writer",
    "__version__",
    "bd_rate",
    "blocks",
    "decode",
    "edit",
    "encode",
    "info",
    "object_psnr",
    "open",
    "read_masks",
    "read_video",
    "register_codec",
    "register_intra_coder",
    "register_padding",
    "savings",
    "segment",
]


def __getattr__(name: str) -> Any:
    if name == "blocks":
        return importlib.import_module("vopcodec.blocks")
    for home, names in _HOMES.items():
        if name in names:
            value = globals()[name] = getattr(importlib.import_module(f"vopcodec.{home}"), name)
            return value
    raise AttributeError(f"module 'vopcodec' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
