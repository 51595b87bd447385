"""`Method`: an entry in the table that `choose` picks from."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from ..problems.support import Support
from .program import Program
from .request import Request


def always(request: Request) -> bool:
    return True


def never(request: Request) -> bool:
    return False


@dataclass(frozen=True)
class Method:
    """One way to state some of the named programs.

    Attributes:
        supports: The features that it honours. It is asked nothing more about a request that uses another.
        fits: Whether the game has the structure that it needs, such as an anonymous sender.
        suits: Whether it is also quick on this game, so that `auto` may choose it.
    """

    name: str
    programs: tuple[str, ...]
    build: Callable[[Request, str], Program]
    supports: Support
    fits: Callable[[Request], bool] = always
    suits: Callable[[Request], bool] = always
    ask_suits_first: bool = False  # whether `suits` is the cheaper question, and can be asked of any game
    last_resort: bool = False  # whether it takes over when the chosen method proves too large
