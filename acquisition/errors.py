"""The error for anything that a user handed over and can correct."""


class InputError(ValueError):
    """A file, message or setting can't be used. The text names the cause and, where there is one, the fix."""
