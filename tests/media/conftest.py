import warnings

import pytest


@pytest.fixture(autouse=True)
def _quiet_about_rates():
    warnings.filterwarnings("ignore", ".*gives no frame rate")
