"""The use cases that take long, each in the form that `Jobs` runs. Bind the keywords with `functools.partial`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from ..domain.impact import Treatment
from . import approving, corrections, decisions, ingesting, publishing, rebuilding, replaying
from .ingesting import Delivery, Ingested, ReadOptions, Upload
from .store import Progress, Request, Store


@dataclass(frozen=True)
class Sent:
    """Facts that have not been read yet: a file, or records with the kind's own column names."""

    source: Upload | list[dict[str, str]]
    options: ReadOptions = field(default_factory=ReadOptions)

    def read(self, kind: str, *, keys_only: bool = False) -> Delivery:
        return ingesting.read_facts(ingesting.kind_named(kind), self.source, self.options, keys_only=keys_only)


def ingest(
    store: Store,
    request: Request,
    progress: Progress,
    *,
    kind: str,
    sent: Sequence[Sent],
    reason: str = "",
    dry_run: bool = False,
) -> tuple[list[Ingested], int]:
    deliveries: list[Delivery] = []
    for each in sent:
        progress("Reading", len(deliveries), len(sent) + 1)
        deliveries.append(each.read(kind))
    progress("Checking" if dry_run else "Recording", len(sent), len(sent) + 1)
    return ingesting.ingest(store, request, deliveries, reason=reason, dry_run=dry_run)


def publish(
    store: Store,
    request: Request,
    progress: Progress,
    *,
    names: Sequence[str],
    through: date,
    allow_stale: bool = False,
    reason: str = "",
) -> tuple[list[publishing.Published], int]:
    return publishing.publish(store, request, names, through, allow_stale=allow_stale, reason=reason, progress=progress)


def propose_correction(
    store: Store,
    request: Request,
    progress: Progress,
    *,
    kind: str,
    sent: Sent,
    reason: str,
    void: bool = False,
    disregard: bool = False,
    treatment: Treatment = "policy",
) -> tuple[str, int]:
    """Gives the proposal's id."""
    progress("Reading", 0, 2)
    delivery = sent.read(kind, keys_only=void or disregard)
    progress("Working out the impact", 1, 2)
    made = corrections.propose_correction(
        store, request, delivery, reason, void=void, disregard=disregard, treatment=treatment
    )
    return made.id, made.proposed.position


def propose_decision(
    store: Store,
    request: Request,
    progress: Progress,
    *,
    terms: Mapping[str, Any],
    reason: str,
    treatment: Treatment = "policy",
) -> tuple[str, int]:
    """Gives the proposal's id."""
    progress("Working out the impact", 0, 1)
    made = decisions.propose_decision(store, request, terms, reason, treatment=treatment)
    return made.id, made.proposed.position


def approve(
    store: Store, request: Request, progress: Progress, *, identity: str, fingerprint: str | None = None
) -> tuple[str, int]:
    """Gives the proposal's id. After a failure of the kind `ImpactChanged`, the proposal holds the new impact."""
    progress("Checking the impact again", 0, 1)
    approved = approving.approve(store, request, identity, fingerprint=fingerprint)
    assert approved.closed
    return approved.id, approved.closed.position


def replay(
    store: Store, request: Request, progress: Progress, *, names: Sequence[str] = (), position: int | None = None
) -> tuple[list[replaying.Replayed], int]:
    return replaying.replay(store, names, position, progress=progress)


def rebuild(store: Store, request: Request, progress: Progress) -> tuple[rebuilding.Rebuilt, int]:
    rebuilt = rebuilding.rebuild(store, progress)
    return rebuilt, rebuilt.position
