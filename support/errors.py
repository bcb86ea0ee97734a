"""The errors that a user's input can cause. Each reads as one line: where, what, and what to do."""


class InputError(ValueError):
    """Input that cannot be used."""

    def __init__(self, message: str, path: str | None = None, line: int | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.path = path
        self.line = line

    def __str__(self) -> str:
        place = ", ".join(part for part in (self.path, f"line {self.line}" if self.line else None) if part)
        return f"{place}: {self.message}" if place else self.message


class ScheduleError(InputError):
    """A schedule that breaks the format's rule named `rule`, or whose meaning is wrong."""

    def __init__(self, message: str, path: str | None = None, line: int | None = None, rule: str = "syntax") -> None:
        super().__init__(message, path, line)
        self.rule = rule
