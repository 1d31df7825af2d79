"""Verification and the evidence pack, in the form that `Jobs` runs."""

from datetime import date
from io import BytesIO

from msgspec import Struct

from ..app.audit.evidence import Evidence, write_evidence
from ..app.audit.verifying import Verification, verify
from ..app.store import Progress, Request, Store
from ..domain.errors import Refusal

MAX_PACK_BYTES = 256 * 2**20


class Pack(Struct, frozen=True):
    """It is kept with its job, so that any server can hand it out."""

    evidence: Evidence
    name: str
    content: bytes


def verifying(
    store: Store, request: Request, progress: Progress, *, checkpoint: bytes | None, public_key: bytes | None
) -> tuple[Verification, int]:
    found = verify(store, checkpoint=checkpoint, public_key=public_key, progress=progress)
    return found, found.position


def packing(
    store: Store,
    request: Request,
    progress: Progress,
    *,
    index: str,
    first: date | None,
    last: date | None,
    position: int,
) -> tuple[Pack, int]:
    progress("Gathering the inputs and recalculating from them", 0, 1)
    file = BytesIO()
    made = write_evidence(store.at(position), index, first, last, file)
    if file.tell() > MAX_PACK_BYTES:
        raise Refusal(f"The pack is over {MAX_PACK_BYTES // 2**20} MiB. Make it with the command `evidence`.")
    return Pack(made, f"{index}_evidence_{made.first}_{made.last}_p{position}.zip", file.getvalue()), position
