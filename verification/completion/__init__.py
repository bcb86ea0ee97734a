"""The frames that a schedule lacks."""
