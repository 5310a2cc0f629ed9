"""The error for data or settings that a management calculation cannot use."""


class DataError(ValueError):
    """The input is at fault. The message is for the person who supplied it."""
