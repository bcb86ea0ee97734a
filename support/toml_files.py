"""TOML as people type it: errors that name their line."""

import re
import tomllib
from typing import Any

from edpc.support.errors import InputError

_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")


def parse_toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        place = _PLACE.search(str(error))
        cause = _PLACE.sub("", str(error))
        hint = '; write key = value, with words in quotes, as in supply = "pooled"'
        line = int(place[1]) if place and place[1] else None
        raise InputError(f"this is not valid TOML: {cause[:1].lower()}{cause[1:]}{hint}", line=line) from None


def line_of(key: str, text: str, start: int = 0) -> int | None:
    """The first line from the offset `start` on that sets `key`, in any of its spellings."""
    name = re.escape(key).replace("_", "[-_ ]")
    found = re.compile(rf"^(?:[^#\n]*[\s\[{{,.\"'])?{name}[\"']?[ \t]*[=\].]", re.I | re.M).search(text, start)
    return text.count("\n", 0, found.end()) + 1 if found else None
