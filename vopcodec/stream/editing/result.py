"""The header of an edit's result, refusing streams that do not go together."""

from dataclasses import replace

from vopcodec.base.clip import MASK_DTYPES, WIDE_DTYPES, ClipFormat, Facts, MaskFormat
from vopcodec.base.errors import VopError, notify
from vopcodec.base.layers import dtype_for
from vopcodec.stream.editing.inputs import Input
from vopcodec.stream.header import StreamHeader

_TAKEN_FROM_THE_FIRST = {
    "fps": "frame rate",
    "pixel_aspect": "pixel aspect",
    "chroma_siting": "chroma siting",
}


def _pictures(clip: ClipFormat) -> str:
    if clip.planes == 0:
        return "masks alone"
    colour = clip.colour
    matrix = f" {colour.matrix}" if clip.planes == 3 and not clip.samples.is_rgb else ""
    return f"{clip.samples}{matrix} pictures of {'full' if colour.full_range else 'limited'} range"


def _check_join(first: Input, later: Input) -> None:
    sizes = ["{}x{}".format(*each.reader.header.frame_size) for each in (first, later)]
    if sizes[0] != sizes[1]:
        raise VopError(
            f"{first.name} has frames of {sizes[0]} and {later.name} of {sizes[1]}; join clips of one size"
        )
    if first.format.grey_alpha != later.format.grey_alpha:
        raise VopError(f"only one of {first.name} and {later.name} has grey alpha; encode them alike")


def _check_stack(first: Input, upper: Input) -> None:
    if first.format.grey_alpha:
        raise VopError(
            f"{first.name} has grey alpha, which a stack's masks cannot hold; put it over another stream"
        )
    if upper.format.mask is None:
        raise VopError(f"{upper.name} has no masks, and so no objects to lay on top; make it the first input")
    if upper.reader.header.whole_picture:
        notify(f"only the objects of {upper.name} show, but the file holds all of its picture")
    elif upper.reader.header.has_background:
        notify(f"the background of {upper.name} is left out, since it would hide what lies below")
    if upper.ignored:
        notify(f"the ignored labels of {upper.name} are left out")
    if upper.format.grey_alpha:
        notify(
            f"the pictures are blended by the grey alpha of {upper.name}, and its mask is where that is not 0"
        )
    if upper.stop != first.stop:
        notify(
            f"{first.name} has {first.stop} frames and {upper.name} has {upper.stop}; "
            "each shows for as long as it lasts"
        )


def _check_pair(first: Input, later: Input) -> None:
    own, other = _pictures(first.format), _pictures(later.format)
    if own != other:
        raise VopError(f"{first.name} holds {own}, but {later.name} holds {other}; encode them alike")
    (_check_stack if later.is_upper else _check_join)(first, later)
    differing = [
        words
        for name, words in _TAKEN_FROM_THE_FIRST.items()
        if getattr(first.format, name) != getattr(later.format, name)
    ]
    tags = {(each.format.colour.primaries, each.format.colour.transfer) for each in (first, later)}
    differing += ["colour tags"] * (len(tags) > 1)
    differing += ["metadata"] * any(
        first.format.metadata.get(key, value) != value for key, value in later.format.metadata.items()
    )
    if differing:
        notify(f"{later.name} differs in its {' and '.join(differing)}; the result follows {first.name}")


def _ignored(inputs: list[Input]) -> tuple[int, ...]:
    ignored = set().union(*(each.ignored for each in inputs if not each.is_upper))
    for each in inputs if len(inputs) > 1 and ignored else ():
        if both := ignored.intersection(map(each.id_of, filter(each.keeps, each.ids))):
            raise VopError(
                f"{min(both)} is an object in {each.name} and an ignored label elsewhere; "
                "encode the clips with the same --ignore-label"
            )
    return tuple(sorted(ignored))


def _mask_format(inputs: list[Input]) -> MaskFormat | None:
    masks = [each.format.mask for each in inputs if each.format.mask is not None]
    if not masks:
        return None
    is_stack = inputs[-1].is_upper
    types = [mask.dtype for mask in masks]
    types += [dtype_for(max(each.new_ids.values())) for each in inputs if each.new_ids]
    palettes = list(dict.fromkeys(mask.palette for mask in masks if mask.palette is not None))
    if len(palettes) > 1:
        notify("the masks' palettes differ; the result has the first")
    return MaskFormat(
        max(types + ["uint8"] * is_stack, key=(*MASK_DTYPES, *WIDE_DTYPES).index),
        masks[0].grey_alpha and not is_stack,
        palettes[0] if palettes else None,
        _ignored(inputs),
        is_stack or any(mask.layered for mask in masks),
    )


def _objects(inputs: list[Input]) -> dict[int, Facts]:
    objects: dict[int, Facts] = {}
    for each in inputs:
        for key in filter(each.keeps, each.format.objects):
            objects[each.id_of(key)] = objects.get(each.id_of(key)) or each.format.objects[key]
    return dict(sorted(objects.items()))


def _needs_long_groups(each: Input, header: StreamHeader, recodes: bool) -> bool:
    own, edit = each.reader.header, each.edit
    kept = own if each.keeps_background else replace(own, has_background=False)
    leaves_holes = kept.has_background and not kept.whole_picture and bool(edit.keep or edit.drop)
    changes_coder = recodes and own.profile.for_recoding() != own.profile
    return own.is_mixed or bool(each.new_ids) or leaves_holes or changes_coder or kept.bare() != header.bare()


def result_header(inputs: list[Input], recodes: bool) -> StreamHeader:
    first = inputs[0]
    for later in inputs[1:]:
        _check_pair(first, later)
    metadata = dict(first.format.metadata)
    for later in inputs[1:]:
        metadata = {**metadata, **later.format.metadata, **metadata}
    clip = replace(first.format, mask=_mask_format(inputs), metadata=metadata, objects=_objects(inputs))
    is_opaque = any(each.keeps_background and each.reader.header.is_opaque for each in inputs)
    is_whole = all(each.is_one_picture and not each.is_upper for each in inputs)
    header = replace(
        first.reader.header,
        format=clip,
        has_background=is_opaque and clip.mask is not None,
        whole_picture=is_whole and clip.mask is not None,
    )
    return replace(header, is_mixed=any(_needs_long_groups(each, header, recodes) for each in inputs))
