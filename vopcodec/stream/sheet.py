"""A sheet is what one run of the encoder made of a group's frames. A stacked group has several.

Inside a sheet, objects go by labels. A label is its object's id unless the sheet's table says otherwise,
so an edit can renumber objects without touching the coded masks.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from vopcodec.base.vop import Box
from vopcodec.stream.header import BACKGROUND, StreamHeader
from vopcodec.stream.profiles.interface import Outline, Part, Profile

NAMELESS = 0  # the id of what a dropped object has left: a hole in the background, or pixels that it shared


class Placement(NamedTuple):
    """How far a sheet is moved, and the window of the frame in which it shows."""

    across: int
    down: int
    window: Box


@dataclass
class Sheet:
    header: StreamHeader
    frames: int = 0  # it may be shorter than its group
    labels: list[int] | None = None  # rising; None when there are many, and only the label map knows them
    masks: bytes = b""
    payloads: dict[int, list[bytes]] = field(default_factory=dict)  # by label, rising, then by stage
    ids: dict[int, int] = field(default_factory=dict)  # by label
    owners: list[int] | None = None  # a shared pixel's texture goes to the last of these, else to the highest
    shared: dict[int, Profile] = field(default_factory=dict)  # the nameless labels that have texture
    placement: Placement | None = None
    is_cut_out: bool = False  # of a whole picture, only the objects show
    start: int = 0  # its first frame in its group

    def id_of(self, label: int) -> int:
        return self.ids.get(label, label)

    def is_object(self, label: int) -> bool:
        return self.header.is_object(self.id_of(label))

    def covers(self, label: int) -> bool:
        """Whether it is cut out of the background, which ignored labels are not."""
        return label != BACKGROUND and (self.id_of(label) == NAMELESS or self.is_object(label))

    def profile_of(self, label: int) -> Profile:
        return self.shared.get(label, self.header.profile)

    def part(self, label: int) -> Part:
        header, clip = self.header, self.header.format
        if label == BACKGROUND:
            outline = Outline.WHOLE if clip.mask is None or header.whole_picture else Outline.GIVEN
            return Part(clip, outline, False, clip.planes > 0, False, is_remainder=outline is Outline.GIVEN)
        is_object = self.is_object(label)
        has_texture = label in self.shared or (is_object and header.has_texture(self.id_of(label)))
        outline = Outline.GIVEN if header.has_label_map else Outline.OWN
        return Part(clip, outline, is_object, has_texture, clip.grey_alpha)

    def has_payload(self, label: int) -> bool:
        part = self.part(label)
        return part.has_texture or part.outline is Outline.OWN
