import warnings

import pytest

from eegzoo import EEGZooWarning


@pytest.fixture(autouse=True)
def quiet_notices():
    """Tests that are about a notice ask for it with pytest.warns."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EEGZooWarning)
        yield
