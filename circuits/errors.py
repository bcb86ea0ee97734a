"""The error that a circuit can cause."""


class CircuitError(ValueError):
    """A circuit that cannot be used. Whoever opened the file adds its name."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.line = line


class LimitError(CircuitError):
    """A circuit that is beyond one of the limits."""
