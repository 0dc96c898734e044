"""What encoder and decoder both do with a VOP's samples, before its blocks and after them."""

from collections.abc import Iterable

from vopcodec.base.modern_tools import ModernTool
from vopcodec.modern.texture.canvas import Canvas, KeptCanvas
from vopcodec.modern.texture.coded_vop import CodedVop
from vopcodec.modern.texture.outline import Outline
from vopcodec.modern.texture.parameters import TextureHeader
from vopcodec.modern.texture.prediction import Scene
from vopcodec.modern.texture.reconstruction import deblock
from vopcodec.modern.texture.structure import Step
from vopcodec.modern.texture.syntax.filters import Filter
from vopcodec.modern.texture.tools.padding import RINGS
from vopcodec.modern.texture.tools.quantizer import STEPS
from vopcodec.modern.texture.tools.wiener import filter_region


class Pictures:
    """An object's decoded VOPs, by their time."""

    def __init__(self, header: TextureHeader) -> None:
        self._formats, self._tools = header.formats, header.tools
        self.kept: dict[int, KeptCanvas] = {}

    def keep_only(self, times: Iterable[int]) -> None:
        self.kept = {time: self.kept[time] for time in times}

    def start(self, step: Step, outline: Outline, vop: CodedVop) -> tuple[Canvas, Scene]:
        canvas = Canvas(outline, self._formats)
        references = [self.kept[time].padded().picture for time in step.references]
        return canvas, Scene(vop=vop, planes=canvas.planes, references=references)

    def deblock(self, scene: Scene) -> None:
        if ModernTool.DEBLOCKING in self._tools:
            deblock(scene)

    def finish(self, step: Step, canvas: Canvas, vop: CodedVop, filters: list[Filter]) -> None:
        before = {plane: canvas.grids[plane].flatten() for plane in {slot.plane for slot in filters}}
        for slot in filters:
            quantizer_step = int(STEPS[vop.quantizers[slot.plane]])
            filter_region(
                canvas.planes[slot.plane], before[slot.plane], slot.region, slot.taps, quantizer_step
            )
        self.kept[step.time] = KeptCanvas(canvas, RINGS)
