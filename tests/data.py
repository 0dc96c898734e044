"""The real clips and streams. They are other people's, so they are not in the repository."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
EXTERNAL = Path(os.environ.get("VOPCODEC_TEST_DATA", ROOT / "test-data"))


def external(relative):
    """The path of a piece of third-party data; skips the test where it is absent."""
    path = EXTERNAL / relative
    if not path.exists():
        pytest.skip(f"third-party test data {relative} is absent; VOPCODEC_TEST_DATA names its folder")
    return path
