"""Definition files, and the presets that ship with the product. A preset file holds one table for each preset."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from decimal import Decimal
from functools import cache
from importlib.resources import files
from typing import Any

from ...domain.errors import NotFound, Refusal, suggestion

MAX_DEFINITION_BYTES = 1_000_000


@cache
def presets() -> dict[str, dict[str, Any]]:
    """By id. Keys above a file's first table belong to all its presets."""
    found: dict[str, dict[str, Any]] = {}
    for file in sorted((file for file in files(__name__).iterdir() if file.name.endswith(".toml")), key=str):
        keys = tomllib.loads(file.read_text("utf-8"), parse_float=Decimal)
        own = keys.pop("presets")
        found |= {name: {"id": name, **keys, **own[name]} for name in own}
    return found


def with_preset(keys: Mapping[str, Any]) -> dict[str, Any]:
    """Fills in the keys of the preset that `extends` names."""
    own = dict(keys)
    if "extends" not in own:
        return own
    name = str(own.pop("extends"))
    if name not in presets():
        raise NotFound(f"There is no preset {name}.{suggestion(name, presets())} `indexledger presets` lists them.")
    return presets()[name] | own


def read_definition(content: bytes, place: str) -> dict[str, Any]:
    """The keys of a TOML file, with floats as the decimals that were typed."""
    if len(content) > MAX_DEFINITION_BYTES:
        raise Refusal(f"{place} is larger than the {MAX_DEFINITION_BYTES:,} bytes that a definition may have.")
    try:
        text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise Refusal(f"{place}, line {line}, is not UTF-8. Save the file as UTF-8.") from None
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise Refusal(f"{place} is not valid TOML: {error}.{_lookalike(text, str(error))}") from None


def _lookalike(text: str, error: str) -> str:
    """Names the character at fault when it only looks right, as those pasted from an email or a document do."""
    found = re.search(r"at line (\d+), column (\d+)\)$", error)
    character = text.split("\n")[int(found[1]) - 1][int(found[2]) - 1 :][:1] if found else ""
    if character.isascii():
        return ""
    return f" The character there is a {unicodedata.name(character, 'control character').lower()}; type it afresh."
