"""Why a piece of side work, such as a picture, was left out."""

from persuasion_solvers.errors import PersuasionError


def reason(error: Exception) -> str:
    """An error as one line of text. Another library's gets its class name in front, since it may say nothing else."""
    if isinstance(error, PersuasionError):
        return str(error)
    return ": ".join(filter(None, [type(error).__name__, " ".join(str(error).split())]))


def cause_of(error: Exception) -> str:
    """Why side work failed. The advice after an error's semicolon is for the main program, so it is left out."""
    return str(error).partition(";")[0] or "memory ran out"  # A MemoryError has no text.
