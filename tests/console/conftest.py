import pytest

from support import small
from support.pages import console_of


@pytest.fixture
def console(sqlite_desk):
    """The console of a ledger that holds TWICE alone."""
    with console_of(small.set_up(sqlite_desk)) as served:
        yield served
