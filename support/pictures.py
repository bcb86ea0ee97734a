"""How an object draws itself in a notebook without knowing the code that draws it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

painters: dict[str, Callable[..., "Picture"]] = {}  # by subject. The package that has the drawing fills it.


@dataclass(frozen=True, repr=False)
class Picture:
    """A drawing. `svg` is its text, which can be saved as a file."""

    svg: str

    def _repr_svg_(self) -> str:
        return self.svg


def paint(subject: str, *arguments: Any) -> Picture:
    return painters[subject](*arguments)
