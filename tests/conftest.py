import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data():
    """The folder of public benchmark data; tests that ask for it skip without it."""
    folder = os.environ.get("PLANTOPT_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("PLANTOPT_DATA does not name a folder")
    return Path(folder)
