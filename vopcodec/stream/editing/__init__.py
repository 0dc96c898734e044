"""Keep, drop, trim, join and stack `.vop` streams by copying their texture."""

from vopcodec.stream.editing.assembly import edit_streams
from vopcodec.stream.editing.inputs import Edit

__all__ = ["Edit", "edit_streams"]
