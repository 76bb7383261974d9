import os
from pathlib import Path

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(scope="session")
def public_data():
    """The folder of other people's data sets, which the project may not ship."""
    folder = os.environ.get("BAYESLOC_TEST_DATA")
    if not folder:
        pytest.skip("set BAYESLOC_TEST_DATA to the folder of public data sets to run this test")
    return Path(folder).resolve()
