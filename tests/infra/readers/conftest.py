import pytest

from indexledger.infra.readers import limits
from indexledger.infra.readers.formats import bulk, delimited


@pytest.fixture
def in_bulk(monkeypatch):
    """Sends even a small text file the way of a large one, a few rows at a time."""

    def switch():
        monkeypatch.setattr(delimited, "BULK_BYTES", 0)
        monkeypatch.setattr(bulk, "STRETCH_BYTES", 60)
        monkeypatch.setattr(limits, "FOOTER_ROWS", 2)

    return switch
