"""The roles that a grid's columns are given, and the arrangement of columns that results."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NoReturn

from ....domain.errors import Refusal, suggestion
from ..cells.columns import Column
from ..cells.numbers import Custom
from ..quoting import listed, quoted
from ..report import Report
from .grid import Grid
from .roles import Roles, assigned, same, value_field
from .words import is_adjusted, is_among, is_like_a_ticker, key_of, stated_power, words_of

_NEIGHBOURS = 12
_PER_HUNDRED = re.compile(r"(?<![\w.,])10{2,3}(?![\w.,])|\b[A-Z]{3}100\b")


@dataclass
class Arrangement:
    """Columns of equal length, by role."""

    columns: dict[str, Column]
    custom: Custom = field(default_factory=Custom)
    powers: dict[str, int] = field(default_factory=dict)
    """The power of ten that the heading states for a field."""
    pick: str = ""
    """The one series to take, as the file names it."""
    spread: bool = False
    """Whether there is a cell for every series on every date, so that a blank says only that there is no fact."""
    qualifiers: Sequence[tuple[str, Column]] = ()
    """Columns that say what the values are, each with its set in words.toml."""


@dataclass
class Plan:
    grid: Grid
    report: Report
    labels: list[str]
    roles: Roles
    counters: frozenset[int] = frozenset()
    """Columns that only number the rows."""

    def free(self) -> list[int]:
        taken = self.counters.union(*self.roles.values())
        return [index for index in range(len(self.labels)) if index not in taken]

    def names(self, indices: Iterable[int]) -> str:
        return listed(map(self.grid.heading.label, indices))

    def column(self, role: str) -> Column:
        if len(self.roles[role]) > 1:
            self.refuse_ambiguous(role, self.roles[role])
        return self.grid.columns[self.roles[role][0]]

    def refuse_ambiguous(self, role: str, indices: Sequence[int]) -> NoReturn:
        raise Refusal(
            f"It is ambiguous: the {role} could be in any of the columns {self.names(indices)}. "
            f"Name one by its heading or number, as in --column {role}={indices[0] + 1}."
        )

    def refuse_missing(self, role: str, advice: str = "") -> NoReturn:
        kind, free = self.report.kind, [self.labels[index] for index in self.free()]
        adjusted = [label for label in free if is_adjusted(label)] if role == "close" else []
        hint = f" {quoted(adjusted[0])} is adjusted, and prices must not be." if adjusted else suggestion(role, free)
        raise Refusal(
            f"It has no column for the {role}.{hint if hint.isprintable() else ''} Its columns are "
            f"{self.names(range(len(self.labels)))}, and {kind.name} have {', '.join(kind.columns)}. "
            f"{advice or f'Name the column with --column {role}=HEADING.'}"
        )

    def check_assigned(self) -> None:
        for role, label in assigned(self.report).items():
            if role not in self.roles:
                known = self.names(range(len(self.labels)))
                raise Refusal(f"--column names {quoted(label)}, but its columns are {known}.")

    def arrangement(self, columns: dict[str, Column], pick: str = "", spread: bool = False) -> Arrangement:
        """Closes the plan, and notes what became of each column."""
        report, kind = self.report, self.report.kind
        in_order = sorted(self.roles, key=self.roles.__getitem__)
        report.note("columns", "; ".join(f"{role} from {self.names(self.roles[role])}" for role in in_order))
        if unused := [*self.counters, *self.free()]:
            report.note("columns not read", self.names(sorted(unused)))
        numeric = [known.name for known in kind.fields if known.numeric and known.name in columns]
        powers = {name: self._power(name) for name in numeric if name in self.roles}
        self._check_own_dates()
        return Arrangement(columns, self._custom(numeric), powers, pick, spread, self._qualifiers())

    def _qualifiers(self) -> list[tuple[str, Column]]:
        values = self.roles.get(value_field(self.report.kind), ())
        return [
            (sort, self.grid.columns[index].tiled(len(values)))
            for index in (self.free() if values and not self.report.keys_only else ())
            for sort in ("unit_columns", "power_columns", "field_columns")
            if is_among(self.labels[index], sort)
        ]

    def _check_own_dates(self) -> None:
        """Terminals set series side by side, each after a column of its own dates."""
        kind, columns = self.report.kind, self.grid.columns
        name = value_field(kind) or kind.fields[0].name
        if kind.when not in self.roles or name in assigned(self.report):
            return
        when = self.roles[kind.when][0]
        for twin in (index for index in self.free() if same(self.labels[index], self.labels[when])):
            own = [index for index in self.roles.get(name, ()) if twin < index and not twin < when < index]
            if own and abs(twin - when) > 1 and not columns[twin].coded.reads_as(columns[when].coded):
                raise Refusal(
                    "Its series each have dates of their own. Take one at a time, as in "
                    f"--column {kind.when}={twin + 1},{name}={own[0] + 1} --as NAME."
                )

    def _custom(self, numeric: list[str]) -> Custom:
        grid = self.grid
        if grid.point_because and set(self.labels) <= set(self.report.kind.columns):
            return Custom((), grid.point_because, canonical=True)
        indices = [index for name in numeric for index in self.roles.get(name, ())] + self.free()
        return Custom([grid.columns[index] for index in indices[:_NEIGHBOURS]], grid.point_because)

    def _power(self, name: str) -> int:
        heading, kind = self.grid.heading, self.report.kind
        titles = [" ".join(row.filled) for row in heading.others if len(row.filled) == 1 and name != "volume"]
        titles = [title for title in titles if "(" in title or {"in", "en", "unit"} & set(words_of(title))]
        if heading.transposed:
            titles += heading.labels(0)
        stated: dict[int, str] = {}
        for label in (label for index in self.roles[name] for label in heading.labels(index) if kind.name == "fx"):
            if _PER_HUNDRED.search(label):
                raise Refusal(f"The heading {quoted(label)} prices many units at once, but a rate is the price of one.")
        for index in self.roles[name]:
            labels = [] if heading.transposed else heading.labels(index)
            texts = [label for label in labels if not (label.isalnum() and is_like_a_ticker(label))] + titles
            text = next((text for text in texts if stated_power(kind, name, text)), "")
            stated.setdefault(stated_power(kind, name, text), text)
        if len(stated) > 1:
            raise Refusal(
                f"Its columns are in different units, as {listed(filter(None, stated.values()))} shows. "
                "Take one at a time with --column."
            )
        ((power, text),) = stated.items()
        if power:
            announce_power(name, power, text, self.report)
        return power


def announce_power(name: str, power: int, text: str, report: Report) -> None:
    change = f"{'multiplied' if power > 0 else 'divided'} by {10 ** abs(power):,}, as it says {quoted(text)}"
    report.note(f"numbers in {name}", change)
    report.warn(f"The {name} was {change}.")


def row_counters(grid: Grid) -> frozenset[int]:
    """The first column, if it is the row numbers that pandas or R writes."""
    heading = grid.heading
    if (
        not grid.columns
        or heading.when == 0
        or key_of("".join(heading.labels(0)[:1])) not in ("", "index", "id", "no", "nr", "row", "unnamed0")
    ):
        return frozenset()
    first = grid.columns[0].first_texts(50)
    unnamed = not heading.labels(0) and heading.header and not heading.transposed and all(map(str.isdigit, first))
    counts = any(first == [str(start + step) for step in range(len(first))] for start in (0, 1))
    return frozenset([0] if counts or unnamed else [])
