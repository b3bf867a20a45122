"""The errors and warnings that Isoseismal raises on purpose."""


class InputError(ValueError):
    """A file, table or argument cannot be used. The message names the cause."""


class DataUnavailable(InputError):
    """An event's observations cannot be had: no copy at hand, and no download."""


class FitError(InputError):
    """The observations cannot support the model that was asked for."""


class ConvergenceWarning(UserWarning):
    """A fit stopped before it reached an optimum, so its numbers are not estimates."""
