"""The machine's clock is set back between commands."""

from datetime import UTC, datetime, timedelta

import pytest
import time_machine

from support import small
from support.faults import finding

EVENING = datetime(2024, 3, 8, 18, tzinfo=UTC)


@pytest.mark.parametrize("step", [timedelta(0), timedelta(seconds=1), timedelta(days=3650)])
def test_recorded_times_still_rise_and_answers_as_of_earlier_times_stand(desk, step):
    with time_machine.travel(EVENING, tick=False):
        small.set_up(desk, through="2024-03-06")
    earlier = desk.position
    last_time = desk.store.at().commits([earlier])[earlier].time
    then = desk.levels("TWICE", last_time)
    with time_machine.travel(EVENING - step, tick=False):
        desk.publish("2024-03-08")
        assert desk.levels("TWICE") == small.LEVELS
        desk.correct("prices", small.price("2024-03-06", 88), treatment="restate")
        assert finding(desk.location) is None
    commits = desk.store.at().commits(range(1, desk.position + 1))
    times = [commits[position].time for position in sorted(commits)]
    assert (times[0], times) == (EVENING, sorted(set(times)))
    assert [desk.store.at(time).position for time in times] == sorted(commits)
    assert desk.levels("TWICE", last_time) == then == dict(list(small.LEVELS.items())[:3])
    assert desk.levels("TWICE")["2024-03-06"] == "720.00"
    assert finding(desk.location) is None
