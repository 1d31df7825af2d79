"""Fetches an exchange's holidays, once, for the log to keep."""

from collections.abc import Iterable
from datetime import date
from functools import cache
from importlib.metadata import version

from ..domain.calendars import FIXED_CALENDARS, Holidays, is_exchange
from ..domain.catalogue import Catalogue
from ..domain.errors import NotFound, Refusal, suggestion
from ..domain.events.indices import CalendarRecorded


def holidays_of(catalogue: Catalogue, calendars: Iterable[str], years: range) -> list[CalendarRecorded]:
    """Events for those of the years that are not on record yet."""
    events = []
    for name in sorted(filter(is_exchange, calendars)):
        known = catalogue.holidays.get(name, Holidays(name)).years
        if missing := tuple(year for year in years if year not in known):
            events.append(_fetch(name, missing))
    return [event for event in events if event.years]


@cache
def _fetch(name: str, years: tuple[int, ...]) -> CalendarRecorded:
    import exchange_calendars
    from exchange_calendars.calendar_utils import global_calendar_dispatcher

    known = exchange_calendars.get_calendar_names(include_aliases=False)
    if name not in known:
        raise NotFound(
            f"There is no calendar {name}.{suggestion(name, [*FIXED_CALENDARS, *known])} "
            "Use weekdays, series:NAME, or an exchange's code such as XETR."
        )
    # Some exchanges are known only between bounds, and the library has no public way to ask before building one.
    factory = global_calendar_dispatcher._calendar_factories[name]
    earliest, latest = factory.bound_min(), factory.bound_max()
    years = tuple(
        year
        for year in years
        if (earliest is None or earliest.date() <= date(year, 1, 1))
        and (latest is None or date(year, 12, 31) <= latest.date())
    )
    source = f"exchange_calendars {version('exchange_calendars')}"
    if not years:
        return CalendarRecorded(calendar=name, years=(), exceptions=(), source=source)
    first, last = date(years[0], 1, 1), date(years[-1], 12, 31)
    try:
        sessions = {day.date() for day in exchange_calendars.get_calendar(name, str(first), str(last)).sessions}
    except ValueError as error:
        raise Refusal(f"The calendar {name} is not known from {first} to {last}: {error}") from None
    days = map(date.fromordinal, range(first.toordinal(), last.toordinal() + 1))
    exceptions = tuple(day for day in days if day.year in years and (day.weekday() < 5) != (day in sessions))
    return CalendarRecorded(calendar=name, years=years, exceptions=exceptions, source=source)
