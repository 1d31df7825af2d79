import pytest

from indexledger.domain.errors import Conflict
from indexledger.domain.events.indices import InputsRevised
from support.live import DAY, bund, close, send


def test_ticks_after_the_closing_time_do_not_reopen_a_published_day(sqlite_desk):
    close(bund(sqlite_desk), DAY, 100)
    assert send(sqlite_desk, "17:40:01 50", "21:00 51").recorded == 2
    assert sqlite_desk.store.at().events(InputsRevised) == []
    with pytest.raises(Conflict, match="would change published levels"):
        send(sqlite_desk, "17:40 91")


def test_a_late_tick_belongs_to_the_indexs_own_day_whatever_its_utc_date(sqlite_desk):
    close(bund(sqlite_desk, time_zone="America/Los_Angeles"), DAY, 100)
    with pytest.raises(Conflict, match="would change published levels"):
        send(sqlite_desk, "02:00 91", day="2024-03-07")
