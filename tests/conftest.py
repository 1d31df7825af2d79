from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder of real market data and reference cases that may sit beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("../shared is absent, so real market data is not available")
    return folder
