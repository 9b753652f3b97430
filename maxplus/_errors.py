"""The errors and the warning that all three packages raise."""


class MaxPlusError(ValueError):
    """The root of every error that this library raises."""


class ModelError(MaxPlusError):
    """A model, a service law or a file is not valid."""


class UnstableError(MaxPlusError):
    """Work arrives faster than it can be done, so there is no stationary answer."""


class LimitError(MaxPlusError):
    """The work asked for is past a stated limit on size, memory or time."""


class MaxPlusWarning(UserWarning):
    """A result was returned, but it may not be what the caller expects."""
