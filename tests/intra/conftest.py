import numpy as np
import pytest
import skimage.data

from vopcodec.intra import registry


@pytest.fixture(scope="session")
def photo():
    """A 256x256 grey photo that the codebooks were not trained on."""
    return np.ascontiguousarray(skimage.data.coins()[:256, :256])


@pytest.fixture
def restored_registry():
    before = dict(registry.CODERS)
    yield
    registry.CODERS.clear()
    registry.CODERS.update(before)
