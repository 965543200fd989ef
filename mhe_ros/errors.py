"""The one family of exceptions that bad input raises."""


class MheError(ValueError):
    """A model, parameter, file or message cannot be used. The text names the cause."""
