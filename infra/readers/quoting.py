"""Cells as they appear in messages."""

from collections.abc import Iterable
from itertools import islice


def quoted(text: str, most: int = 60) -> str:
    """A cell for a message: short, and with nothing in it that a terminal would act on."""
    return repr(text[:most] + "..." if len(text) > most else str(text))


def listed(texts: Iterable[str], most: int = 12) -> str:
    shown = [quoted(text) for text in islice(texts, most + 1)]
    return ", ".join(shown[:most]) + (", ..." if len(shown) > most else "")
