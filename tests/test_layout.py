"""Imports run one way."""

import re

from tests.data import ROOT

LAYERS = [
    {"cli", "api", "blocks"},
    {"jobs"},
    {"studies"},
    {"segmentation"},
    {"media"},
    {"stream"},
    {"classic", "modern"},
    {"intra"},
    {"coding"},
    {"base"},
    {"compiler"},
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}


def test_no_import_runs_upward_or_sideways():
    package, wrong = ROOT / "vopcodec", []
    for path in package.rglob("*.py"):
        own = path.relative_to(package).parts[0].removesuffix(".py")
        for other in re.findall(r"^\s*(?:from|import) vopcodec\.(\w+)", path.read_text(), re.MULTILINE):
            if not own.startswith("__") and other != own and DEPTH[other] <= DEPTH[own]:
                wrong.append(f"{path} imports {other}")
    assert wrong == []
