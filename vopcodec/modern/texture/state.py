"""The state that encoder and decoder share while they code a VOP. Kernels call it `vop`.

Positions count luma samples from the corner of the VOP's canvas: its box, with a margin around it.
"""

import numpy as np

from vopcodec.base.vop import BIT_KINDS
from vopcodec.compiler.decorators import inlined
from vopcodec.modern.texture.contexts import BINS, ROWS
from vopcodec.modern.texture.records import SPAN, Record, span_reader, struct

TREE = 32  # the side of the largest block
CELL = 4  # the side of the smallest
TILE = 8  # the side of the squares in which errors and shapes are measured
MARGIN = 32
MAX_PLANES = 4
MAX_REFERENCES = 4
MERGE_CANDIDATES = 6
NODES = 1 + 4 + 16 + 64
FILTER_TAPS = 12

ABSENT, INTRA, MERGE, VECTOR = range(4)  # a block's mode; ABSENT is transparent, or not coded yet
WHOLE, QUARTERS, ACROSS, DOWN = range(4)  # how a square is cut
COUNT, WRITE, READ = range(3)  # what the syntax routines do

# Work areas in `vop.samples`, each with room for a block and a border.
PITCH = 48
AREA = PITCH * (TREE + 3)
_starts = range(PITCH + 16, 27 * AREA, AREA)
PREDICTION, MASK, OWN_WEIGHT, OVERLAP_SUM, SOURCE = _starts[:20:MAX_PLANES]  # the first of one for each plane
FIRST, SECOND, CORRECTION, RESIDUAL, TARGET, HALFWAY, _SAMPLES = _starts[20:]

# Coefficients and levels lie at `horizontal frequency * BAND + vertical frequency`.
BAND = 40
SPECTRUM = BAND * (TREE + 2)

PLANE = struct(address=int, size=int, stride=int, rows=int, left=int, top=int)

BLOCK = struct(
    first=int,  # see motion.py
    second=int,
    x=np.int16,
    y=np.int16,
    width=np.int16,
    height=np.int16,
    mode=np.int8,
    choice=np.int8,  # the intra direction, or the merge candidate
    coded=np.int8,  # one bit for each plane that has a residual
    transform=np.int8,
    quantizer=np.int16,
)

REFERENCE = struct(
    planes=(PLANE, MAX_PLANES),
    masks=(PLANE, MAX_PLANES),
    cells=SPAN,
    distance=int,  # in VOPs; positive for an earlier one
    drift=int,  # the motion of the shape's centre
    own_distances=(int, MAX_REFERENCES),
)

# The object's samples in a block, and the coefficients that they give.
FOOTPRINT = struct(
    width=int,
    height=int,
    count=int,
    bands=int,  # the length of the longest row
    rows=(int, TREE),  # a bit for each sample
    columns=(int, TREE),  # for each band, a bit for each row that reaches it
    has_scan=bool,
    scan=(np.int16, TREE * TREE + 1),
)

FILTER = struct(use=int, taps=(int, FILTER_TAPS), wanted=(int, FILTER_TAPS))

STATE = struct(
    tools=int,
    plane_count=int,
    shifts=(int, MAX_PLANES),
    bases=SPAN,
    # The entropy coder.
    action=int,
    rate=int,
    data=SPAN,
    coder=(int, 3),
    weights=(np.int32, ROWS * BINS),
    evidence=(np.int32, ROWS * BINS),
    charged=float,
    ledger=(float, len(BIT_KINDS)),
    block_bits=SPAN,
    # The VOP.
    planes=(PLANE, MAX_PLANES),
    masks=(PLANE, MAX_PLANES),
    cells=SPAN,
    cell_stride=int,
    references=(REFERENCE, MAX_REFERENCES),
    reference_count=int,
    collocated=int,
    layer=int,
    quantizers=(int, MAX_PLANES),
    has_offsets=bool,
    filters=(FILTER, (MAX_PLANES, 2)),
    # The tree.
    offset=int,
    occupied=int,
    splits=(np.int8, NODES),
    waiting=(int, (16, 4)),
    waiting_count=int,
    # The block.
    block=BLOCK,
    left=BLOCK,
    above=BLOCK,
    footprints=(FOOTPRINT, 2),
    candidates=(int, (MERGE_CANDIDATES, 2)),
    candidate_count=int,
    has_edges=bool,
    has_overlap=bool,
    edges=(np.int16, (MAX_PLANES, 2, 4 * TREE + 1)),
    line=(np.int16, 5 * TREE),
    moments=(np.int32, (TREE // CELL + 2) ** 2 * 8),
    samples=(np.int16, _SAMPLES),
    between=(np.int32, SPECTRUM),
    coefficients=(np.int32, SPECTRUM),
    levels=(np.int16, MAX_PLANES * SPECTRUM),
    lengths=(int, MAX_PLANES),
)

cells_of = span_reader(BLOCK)
floats_of = span_reader(float)


@inlined
def cell_at(vop: Record, x: int, y: int) -> Record:
    """The block that covers a position."""
    return cells_of(vop.cells)[(y >> 2) * vop.cell_stride + (x >> 2)]


@inlined
def footprint_of(vop: Record, plane: int) -> Record:
    return vop.footprints[vop.shifts[plane]]


@inlined
def block_start(vop: Record, plane: int) -> int:
    """Where the block begins in a plane of the canvas."""
    shift = vop.shifts[plane]
    return (vop.block.y >> shift) * vop.planes[plane].stride + (vop.block.x >> shift)


@inlined
def is_boundary(vop: Record) -> bool:
    return vop.footprints[0].count < vop.block.width * vop.block.height
