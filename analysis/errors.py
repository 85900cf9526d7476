"""The error for values that a method can't work with."""


class AnalysisError(ValueError):
    """A value is outside what the method allows. The text names the value and what would do."""
