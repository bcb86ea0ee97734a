"""Checks on the values that describe a machine. A refusal names the key, and the nearest value that would do."""

import difflib
import math
from collections.abc import Collection, Mapping
from numbers import Real
from typing import NamedTuple, cast

from edpc.support.errors import InputError


class BadValue(InputError):
    """A value that cannot be used. `key` lets the reader of a file find its line."""

    def __init__(self, message: str, key: str = "") -> None:
        super().__init__(message)
        self.key = key


class Number(NamedTuple):
    """The numbers from `least` to `most`."""

    least: float
    most: float
    whole: bool = False

    def checked(self, key: str, value: object) -> float:
        wanted = f"give a {'whole ' * self.whole}number from {_shown(self.least)} to {_shown(self.most)}"
        if isinstance(value, str):
            raise BadValue(f"{key} is the text {value!r}; {wanted}, with no quotes and no unit", key)
        if isinstance(value, bool) or not isinstance(value, Real) or value != value:
            raise BadValue(f"{key} is {value!r}; {wanted}", key)
        nearest = min(max(cast(float, value), self.least), self.most)
        nearest = math.floor(nearest + 0.5) if self.whole else float(nearest)
        if nearest != value:
            raise BadValue(f"{key} is {value}; {wanted} (the nearest is {_shown(nearest)})", key)
        return nearest


class Choice(NamedTuple):
    """One of some names, in any letter case."""

    names: Collection[str]

    def checked(self, key: str, value: object) -> str:
        for name in self.names:
            if isinstance(value, str) and spelling(value) == spelling(name):
                return name
        raise BadValue(f"there is no {key} {value!r}; {suggestion(str(value), self.names)}", key)


def check_fields(frozen: object, rules: Mapping[str, Number | Choice]) -> None:
    """Hold each field of a dataclass to its rule and give it its plain form. None passes where it is the default."""
    for key, rule in rules.items():
        value = getattr(frozen, key)
        if value is not None or getattr(type(frozen), key) is not None:
            object.__setattr__(frozen, key, rule.checked(key, value))


def spelling(name: str) -> str:
    """What is left of a name when letter case and the choice of separator are set aside."""
    return name.strip().lower().replace("-", "_").replace(" ", "_")


def suggestion(wrong: str, names: Collection[str]) -> str:
    """The end of a sentence that refuses `wrong`: the nearest of `names`, or all of them if none is near."""
    by_spelling, wrong = {spelling(name): name for name in names}, spelling(wrong)
    longer = [name for name in by_spelling if wrong and name.startswith(wrong)]
    near = longer or difflib.get_close_matches(wrong, by_spelling, n=1)
    return f"did you mean {by_spelling[near[0]]}?" if near else f"choose one of {', '.join(names)}"


def _shown(number: float) -> str:
    return f"{int(number):,}" if number == int(number) else f"{number:.12g}"
