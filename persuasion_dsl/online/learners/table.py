"""The table of learners."""

from __future__ import annotations

from persuasion_solvers.errors import InputError

from ...language.entries import Names
from ...language.game import Game
from .action_hedge import ActionHedge
from .ftrl import Ftrl
from .menu_gradient import MenuGradient
from .ogd import Ogd
from .scrible import Scrible
from .strategy import Strategy

STRATEGIES: dict[str, type[Strategy]] = {
    "ogd": Ogd,
    "scrible": Scrible,
    "action-hedge": ActionHedge,
    "ftrl": Ftrl,
    "menu-gradient": MenuGradient,
}
FEEDBACK = ("full", "partial", "reporting")


def learners_for(game: Game, feedback: str) -> list[str]:
    """The default comes first."""
    if feedback not in FEEDBACK:
        raise InputError(Names(FEEDBACK, "feedback").unknown(str(feedback)))
    reporting = ["ogd"] * (len(game.receivers) == 1) + ["menu-gradient", "ftrl"]
    return {"full": ["ogd"], "partial": ["action-hedge", "scrible"], "reporting": reporting}[feedback]


def chosen_learner(game: Game, feedback: str, name: str | None) -> str:
    fitting = learners_for(game, feedback)
    name = fitting[0] if name is None else Names(STRATEGIES, "learner").match(name)
    if name not in fitting:
        raise InputError(
            f"the learner {name!r} does not fit {feedback} feedback on this game; choose from {', '.join(fitting)}"
        )
    return name
