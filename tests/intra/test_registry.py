import subprocess
import sys
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pytest

from vopcodec.base.errors import VopError
from vopcodec.cli.coders import coders
from vopcodec.intra import IntraCoder, create_intra_coder, intra_decoder, register_intra_coder

pytestmark = pytest.mark.usefixtures("restored_registry")


class Empty(IntraCoder):
    def encode(self, planes, masks, qp, budget):
        return [b""]

    def decode(self, stages, masks):
        return [mask.astype("uint8") for mask in masks]


@pytest.mark.parametrize(
    ("specification", "message"),
    [
        ("jpeg", "dct, ambtc, ebtc3, ebtc4, hc-btc, progressive-dct, wavelet-pvq"),
        ("dct:bpp=1", "takes no options"),
        ("ambtc:bpp=1", "its options are block=4|8, vq=none|moments|plane|both"),
        ("ambtc:block=5", "write block=4|8"),
        ("ambtc:block", "write block=4|8"),
        ("ambtc:block=4,block=8", "given twice"),
        ("hc-btc:threshold=2.5", "write threshold=INTEGER"),
        ("hc-btc:threshold=256", "must be 0 to 255"),
        ("hc-btc:filter=maybe", "write filter=true|false"),
        ("wavelet-pvq:bpp=nan", "write bpp=NUMBER"),
        ("wavelet-pvq:bpp=0", "must be 0.001 to"),
        ("progressive-dct:thresholds=3/8", "must fall"),
        ("progressive-dct:thresholds=8/0", "must be 1 to"),
        ("progressive-dct:thresholds=8,3", "thresholds=INTEGER/..."),
        ("progressive-dct:rates=0.2", "stay below bpp"),
        ("progressive-dct:stages=2,thresholds=8/3", "give only one"),
        ("progressive-dct:thresholds=" + "/".join(map(str, range(17, 0, -1))), "the most is 16"),
    ],
)
def test_bad_requests_are_refused_with_the_valid_choices(specification, message):
    with pytest.raises(VopError) as refusal:
        create_intra_coder(specification)
    assert message in str(refusal.value)


def test_an_unknown_decoder_names_the_plugin_flag():
    with pytest.raises(VopError, match=r"'mine'.*--plugin"):
        intra_decoder("mine")


def test_options_take_their_types_from_annotations_or_defaults():
    @register_intra_coder("mine")
    class Mine(Empty):
        def __init__(
            self, a=1, b: "Literal['x', 2]" = "x", c: tuple[float, ...] = (), bpp: float | None = None
        ):
            self.given, self.bpp = (a, b, c), bpp

    coder = create_intra_coder("mine:a=3, b=2,c=1/2.5,bpp=1")
    assert (coder.name, coder.coder.given, coder.bpp) == ("mine", (3, 2, (1.0, 2.5)), 1.0)
    assert intra_decoder("mine").bpp is None


def test_a_class_without_options_registers_and_may_replace_itself():
    for _ in range(2):
        assert register_intra_coder("empty")(Empty) is Empty
    with pytest.raises(VopError, match="it takes none"):
        create_intra_coder("empty:a=1")


def test_a_coder_that_breaks_the_contract_is_named():
    @register_intra_coder("careless")
    class Careless(IntraCoder):
        def encode(self, planes, masks, qp, budget):
            return b"no list"

        def decode(self, stages, masks):
            return [np.zeros((1, 1))]

    coder, masks = create_intra_coder("careless"), [np.ones((2, 3), bool)]
    with pytest.raises(VopError, match="careless must return a list of bytes"):
        coder.encode(masks, masks, 8, None)
    with pytest.raises(VopError, match=r"\[float64 \(1, 1\)\]; it must return \[uint8 \(2, 3\)\]"):
        intra_decoder("careless").decode([b""], masks)


@dataclass
class NeedsOption(Empty):
    size: int


@dataclass
class Untyped(Empty):
    table: dict | None = None


@pytest.mark.parametrize(
    ("name", "coder", "message"),
    [
        ("dct", Empty, "already"),
        ("ambtc", Empty, "already"),
        ("a:b", Empty, "cannot name"),
        (Empty, Empty, "cannot name"),
        ("mine", IntraCoder, "with encode and decode"),
        ("mine", dict, "subclass of IntraCoder"),
        ("mine", NeedsOption, "needs a default"),
        ("mine", Untyped, "must be annotated"),
    ],
)
def test_bad_registrations_are_refused(name, coder, message):
    with pytest.raises(VopError, match=message):
        register_intra_coder(name)(coder)


def test_the_listing_has_every_coder_and_describes_its_options(capsys):
    register_intra_coder("empty")(Empty)
    coders()
    lines = capsys.readouterr().out.splitlines()
    names = [line.partition(":")[0] for line in lines if line and not line.startswith(" ")]
    assert names == ["dct", "ambtc", "ebtc3", "ebtc4", "hc-btc", "progressive-dct", "wavelet-pvq", "empty"]
    assert "block=4|8 the side of a block (default 4)" in [" ".join(line.split()) for line in lines]


def test_checking_options_and_listing_load_no_kernels():
    script = (
        "import sys, vopcodec.intra as intra, vopcodec.cli.coders as verb; verb.coders();"
        "intra.create_intra_coder('wavelet-pvq:bpp=1'); sys.exit('numba' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
