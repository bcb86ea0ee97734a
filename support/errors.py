"""The errors that a user's input can cause. Each reads as one line: where, what, and what to do."""


class InputError(ValueError):
    """Input that cannot be used.

    Attributes:
        message: What is wrong, and what to do.
        path: The file, if there is one.
        line: Its line, if that is known.

    Example:
        >>> print(edpc.InputError("there is no gate `cy`", "adder.qasm", 7))
        adder.qasm, line 7: there is no gate `cy`
    """

    def __init__(self, message: str, path: str | None = None, line: int | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.path = path
        self.line = line

    def __str__(self) -> str:
        place = ", ".join(part for part in (self.path, f"line {self.line}" if self.line else None) if part)
        return f"{place}: {self.message}" if place else self.message


class ScheduleError(InputError):
    """A schedule that breaks the format's rule named `rule`, or whose meaning is wrong.

    Example:
        >>> try:
        ...     edpc.parse_schedule("SCHEDULE 1\\nROW Q\\n0 JUMP 0,0\\n")
        ... except edpc.ScheduleError as error:
        ...     print(error.rule, error.line)
        syntax 3
    """

    def __init__(self, message: str, path: str | None = None, line: int | None = None, rule: str = "syntax") -> None:
        super().__init__(message, path, line)
        self.rule = rule
