"""The errors for anything that a user handed over and can correct."""


class InputError(ValueError):
    """A file, message or setting can't be used. The text names the cause and, where there is one, the fix.

    Example:
        >>> from groundwatch import Client, InputError
        >>> try:
        ...     Client("ftp://hub")
        ... except InputError as error:
        ...     print(error)
        'ftp://hub' is not a hub's address: write it as http://127.0.0.1:8000
    """


class AnalysisError(InputError):
    """A value is outside what a method allows. The text names the value and what would do.

    Example:
        >>> from groundwatch import AnalysisError, Sensor
        >>> try:
        ...     Sensor("velocity", sensitivity=0)
        ... except AnalysisError as error:
        ...     print(error)
        the sensitivity must be a number above 0, not 0
    """
