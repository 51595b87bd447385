"""The table of learners. The default is the first that fits the game and the feedback, and is not slow at its size."""

from persuasion_solvers.errors import InputError, LimitError

from ...language.entries import Names
from ...language.game import Game
from ...problems.support import refusal
from .action_hedge import ActionHedge
from .baselines import PriorBest, Silence
from .exp2 import Exp2
from .ftpl import Ftpl
from .ftrl import Ftrl
from .menu_gradient import MenuGradient
from .ogd import Ogd
from .scrible import Scrible
from .sizes import GameSize
from .strategy import CONCEPTS, Strategy, problem_of
from .thompson import Thompson

TABLE: tuple[type[Strategy], ...] = (
    Ogd,
    ActionHedge,
    Thompson,
    Exp2,
    Scrible,
    MenuGradient,
    Ftrl,
    Ftpl,
    Silence,
    PriorBest,
)
STRATEGIES = {strategy.name: strategy for strategy in TABLE}
SCALING = (Ftpl.name, Thompson.name)  # They call `solve`, and one of them serves each feedback.
FEEDBACK = tuple(CONCEPTS)


def _fitting(game: Game, feedback: str) -> list[str]:
    """The names of the learners that could play this game at any size. Every way to start a learner passes here."""
    if feedback not in FEEDBACK:
        raise InputError(Names(FEEDBACK, "feedback").unknown(str(feedback)))
    features = problem_of(game, feedback).features
    fitting = [strategy for strategy in TABLE if strategy.fits(game, feedback)]
    if names := [strategy.name for strategy in fitting if strategy.supports.covers(features)]:
        return names
    raise refusal("no learner can play this game, since they", (strategy.supports for strategy in fitting), features)


def default_on_small_games(game: Game, feedback: str) -> str:
    return _fitting(game, feedback)[0]


def learners_for(game: Game, feedback: str) -> list[str]:
    """The names of the learners that can play this game and start soon, with the default first."""
    fitting, size = _fitting(game, feedback), GameSize(game, feedback)
    names = [name for name in fitting if not size.obstacle(name)]
    if size.is_slow(fitting[0]):
        names.sort(key=lambda name: name not in SCALING)
    return names


def chosen_learner(game: Game, feedback: str, name: str | None, resuming: bool = False) -> str:
    """The name of the learner asked for, or of the default.

    Raises InputError if it cannot play this game, and LimitError if it cannot start soon, unless it is `resuming`.
    """
    if name is None:
        return learners_for(game, feedback)[0]
    fitting, name = _fitting(game, feedback), Names(STRATEGIES, "learner").match(name)
    if name in fitting:
        if not resuming and (obstacle := GameSize(game, feedback).obstacle(name)):
            quick = learners_for(game, feedback)[0]
            other = "" if feedback == "reporting" else ", or --feedback reporting"
            raise LimitError(f"on this game {name} {obstacle}; use --learner {quick}{other}")
        return name
    strategy, unfit = STRATEGIES[name], f"the learner {name!r} does not fit {feedback} feedback on this game"
    if strategy.fits(game, feedback):
        raise refusal(f"{unfit}, since it", [strategy.supports], problem_of(game, feedback).features, fitting)
    raise InputError(f"{unfit}; choose from {', '.join(fitting)}")


def check_settings(name: str, step: float | None, method: str) -> None:
    """Refuse a setting that the learner would ignore."""
    takes = STRATEGIES[name].takes
    if step is not None and not step > 0:
        raise InputError(f"the step must be positive, not {step}")
    if method != "auto" and "method" not in takes:
        others = [strategy.name for strategy in TABLE if "method" in strategy.takes]
        raise InputError(f"only {' or '.join(others)} has a choice of method")
    if step is not None and "step" not in takes:
        raise InputError(f"{name} sets its own step")
