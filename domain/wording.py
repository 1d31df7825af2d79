"""Counts in words, for summaries and messages."""

_SINGULARS = {"fx": "FX rate", "taxes": "tax rate", "indices": "index"}
_PLURALS = {"fx": "FX rates", "taxes": "tax rates"}


def counted(count: int, plural: str) -> str:
    """Such as `1 price` and `2,000 prices`."""
    noun = _SINGULARS.get(plural, plural.removesuffix("s")) if count == 1 else _PLURALS.get(plural, plural)
    return f"{count:,} {noun}"
