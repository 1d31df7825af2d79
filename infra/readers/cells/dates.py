"""A column of dates or times, read in one format."""

import re
from collections import Counter
from dataclasses import dataclass
from datetime import datetime
from typing import NoReturn

import numpy as np

from ....domain.errors import Refusal
from ..options import DAY_FIRST, MONTH_FIRST
from ..quoting import quoted
from ..report import Report
from .columns import Array, Coded, Column, Mask
from .date_spelling import SERIAL, YEAR_FIRST, Stamp, full_year, stamp_of

NO_CLOCK = NO_OFFSET = -(2**31)
_SETTLE_IT = "Give --date-format day-first or month-first, or a pattern such as %d/%m/%Y."
_SHORT_DAY = re.compile(r"\d{4}\D\d\d\D\d")
_PADDED_DAY = re.compile(r"\d{4}\D\d\d\D0\d")


@dataclass(frozen=True)
class Moments:
    """What each different text of a column says. A text that is neither `good` nor `blank` is at fault."""

    days: Array
    microseconds: Array
    offset_seconds: Array
    good: Mask
    blank: Mask
    form: str

    def problem(self, text: str, what: str) -> str:
        if not text.strip():
            return f"the {what} is missing"
        if not self.form:
            return f"{quoted(text)} is not a {what} in any known format; --date-format can give its pattern"
        return f"{quoted(text)} is not a {what} in this column's format ({self.form})"


def read_moments(column: Column, coded: Coded, report: Report, form: str = "") -> Moments:
    """`coded` holds the column's cells, or the rest of them when some were already read in `form`."""
    texts, given = coded.texts, report.options.date_format or ""
    stamps = [_by_pattern(text, given) for text in texts] if "%" in given else []
    if not any(stamps):
        stamps = [stamp_of(text) for text in texts]
        forms = Counter(stamp.form for stamp in stamps if stamp)
        # ISO dates mean the same under any pattern, so one flag can serve several files.
        form = form or (
            given if "%" in given and set(forms) != {YEAR_FIRST} else max(forms, key=forms.__getitem__, default="")
        )
    else:
        form = given
    stamps = [stamp if stamp and stamp.form == form else None for stamp in stamps]
    if form == YEAR_FIRST and any(map(_PADDED_DAY.match, texts)):
        stamps = [None if _SHORT_DAY.fullmatch(text) else stamp for text, stamp in zip(texts, stamps, strict=True)]
    month_first = False
    if form.startswith("nn"):
        month_first = _Order(column, coded, stamps).is_month_first(given)
        form = form.replace("nn", "mm" if month_first else "dd", 1).replace("nn", "dd" if month_first else "mm")
    numbers = {key: Stamp(*key).day_number(month_first) for key in {stamp[:4] for stamp in stamps if stamp}}
    days = [stamp and numbers[stamp[:4]] for stamp in stamps]
    clocks = [NO_CLOCK if not stamp or stamp.microseconds is None else stamp.microseconds for stamp in stamps]
    offsets = [NO_OFFSET if not stamp or stamp.offset_seconds is None else stamp.offset_seconds for stamp in stamps]
    if report.kind.timed and any(stamp.shortened for stamp in stamps if stamp):
        report.warn("Times are kept to the microsecond. The digits beyond it were dropped.")
    return Moments(
        np.array([day or 0 for day in days], np.int64),
        np.array(clocks, np.int64),
        np.array(offsets, np.int64),
        np.array([day is not None for day in days], bool),
        np.array([not text.strip() for text in texts], bool),
        form + _proviso(form),
    )


def _proviso(form: str) -> str:
    if form == SERIAL:
        return ", counted from 1900"
    return ", years 1969 to 2068" if re.search("[^y]yy$|%y", form) else ""


def _by_pattern(text: str, pattern: str) -> Stamp | None:
    try:
        read = datetime.strptime(text.strip(), pattern)  # noqa: DTZ007
    except ValueError:
        return None
    timed, offset = re.search("%[HI]", pattern), read.utcoffset()
    clock = ((read.hour * 60 + read.minute) * 60 + read.second) * 10**6 + read.microsecond if timed else None
    return Stamp(
        pattern, read.year, read.month, read.day, clock, None if offset is None else int(offset.total_seconds())
    )


class _Order:
    """Decides whether the day or the month comes first, from the different dates in the order of the file."""

    def __init__(self, column: Column, coded: Coded, stamps: list[Stamp | None]) -> None:
        self.column, self.coded = column, coded
        self.offsets = {Stamp(*stamp[:4]): offset for offset, stamp in enumerate(stamps) if stamp}
        self.stamps = list(self.offsets)

    def is_month_first(self, given: str) -> bool:
        if given in (DAY_FIRST, MONTH_FIRST):
            return given == MONTH_FIRST
        self._check_year_is_last()
        days = {first: [stamp.day_number(first) for stamp in self.stamps] for first in (False, True)}
        misfits = {first: numbers.count(None) for first, numbers in days.items()}
        # Nobody writes the month first between points.
        if "." in self.stamps[0].form and misfits[False] <= misfits[True]:
            return False
        differing = [stamp for stamp, one, other in zip(self.stamps, *days.values(), strict=True) if one != other]
        if not differing:
            return False
        if misfits[False] == misfits[True]:
            self._refuse(differing[0], "may have the day or the month first")
        month_first = misfits[True] < misfits[False]
        self._check_evidence(days[month_first], days[not month_first])
        return month_first

    def _check_evidence(self, chosen: list[int | None], other: list[int | None]) -> None:
        """One slip must not turn a run of days into the first days of so many months."""
        both = np.array([pair for pair in zip(chosen, other, strict=True) if None not in pair]).reshape(-1, 2)
        telling = [
            stamp for stamp, one, two in zip(self.stamps, chosen, other, strict=True) if two is None and one is not None
        ]
        if len(both) < 2 or len(telling) > 2:
            return
        gap_chosen, gap_other = np.median(np.diff(np.sort(both, axis=0), axis=0), axis=0)
        if gap_chosen >= 28 and gap_other <= 4:
            self._refuse(telling[0], "has the day and the month in another order than the dates around it suggest")

    def _check_year_is_last(self) -> None:
        """`21/01/04`, `21/01/05` are two days of 2021 rather than one day of two years."""
        if self.stamps[0].form.endswith("yyyy"):
            return
        turned = [Stamp("", full_year(stamp.day), stamp.month, stamp.year % 100).day_number() for stamp in self.stamps]
        firsts, lasts = len({stamp.day for stamp in self.stamps}), len({stamp.year for stamp in self.stamps})
        if None not in turned and (firsts < lasts or (firsts == lasts and "." not in self.stamps[0].form)):
            self._refuse(self.stamps[0], "may have the year first or last")

    def _refuse(self, stamp: Stamp, problem: str) -> NoReturn:
        index = int(np.argmax(self.coded.codes == self.offsets[stamp]))
        fault = self.column.fault(index, f"{quoted(self.coded.at(index))} {problem}")
        raise Refusal(f"Its dates are ambiguous: they can be read in two ways. {_SETTLE_IT}", [fault])
