"""Why a piece of side work, such as a picture, was left out."""

from persuasion_solvers.errors import PersuasionError


def reason(error: Exception) -> str:
    """Our own errors explain themselves, and another library's may say nothing without its name."""
    if isinstance(error, PersuasionError):
        return str(error)
    return ": ".join(filter(None, [type(error).__name__, " ".join(str(error).split())]))
