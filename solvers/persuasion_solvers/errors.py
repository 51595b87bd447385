"""Every error that this project raises on purpose."""


class PersuasionError(Exception):
    """The root of all our errors."""


class InputError(PersuasionError, ValueError):
    """The model, a file, an argument or an observation is wrong."""


class LimitError(InputError):
    """The job is past a stated limit. The message names the limit and the way round it."""


class SolveError(PersuasionError):
    """A solve failed, or its answer did not pass our checks."""


class InfeasibleError(SolveError):
    """No point satisfies the program's rows."""


class UnboundedError(SolveError):
    """The rows can hold, and the objective improves without limit."""


class TimeLimitError(SolveError):
    """Time ran out before there was an answer."""
