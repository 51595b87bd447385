"""Which panels show a solution best."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from matplotlib.axes import Axes

from persuasion_solvers.errors import LimitError

from ..language.arrays import equal_places
from ..language.game import bounded_outcomes, has_receivers, interaction_of, posterior_formulas, posterior_payoff
from ..language.ordering import Statistic
from ..offline.solution import Solution
from ..policies import Scheme
from ..policies.plane import state_plane
from .action_plots import actions_panel, group_name, pair_panels
from .belief_plots import draw_envelope, draw_simplex
from .crowd_plots import turnout_panel, utility_panels
from .figures import Panel
from .game_plots import equilibrium_panels
from .mean_plots import draw_mean_values, draw_prices, mean_values, price_curve
from .network_plots import draw_network, readable_links
from .plane_plots import draw_map
from .pool_plots import draw_pools
from .posterior_plots import draw_curved_envelope, draw_shaded_simplex, paid_mean_values
from .probability_plots import probabilities_panel
from .scales import statistic_of

FEWEST_ORDERED_STATES = 4  # Fewer have a picture over the whole posterior.
FEWEST_UNNAMED_ORDERED_STATES = 9  # Fewer read better by name than along an index that the model does not name.
MOST_EXPERIMENT_PANELS = 3


def solution_panels(solution: Solution) -> list[Panel]:
    """The panels that suit this solution's game, with the most telling first."""
    game, policy = solution.game, solution.policy
    interacting, concept = interaction_of(game) is not None, solution._problem.concept
    alone = len(game.receivers) == 1 and (not concept.has_menus or len(game.receivers[0].types) == 1)
    # Value is a function of one belief only when everybody hears the same, and no bound ties the signals together.
    one_belief = (alone or concept.public) and not interacting and not bounded_outcomes(game)
    one_belief &= solution._problem.assumption.is_a_mean
    crowd = len(game.receivers) > 1 and all(len(player.actions) == 2 for player in game.receivers)
    counts = [turnout_panel(policy)] if crowd else []
    if interacting and (panels := equilibrium_panels(policy)):
        return panels
    bounds_posterior = bool(bounded_outcomes(game).keys() & posterior_formulas(game).keys())
    if (posterior_payoff(game) is not None or bounds_posterior) and not interacting:
        return _posterior_panels(solution) + counts
    if readable_links(game):
        return [Panel(partial(draw_network, solution=solution)), *counts]
    if one_belief and all(game.prior) and len(game.states) in (2, 3):
        painter = draw_envelope if len(game.states) == 2 else draw_simplex
        return [Panel(partial(_beliefs_or_actions, painter=painter, solution=solution), 3.4), *counts]
    statistic = None if len(game.states) < FEWEST_ORDERED_STATES else statistic_of(game)
    pools = [] if statistic is None else _pool_panels(solution, statistic)
    if statistic is None or statistic.name is None:
        pools = _map_panels(solution) or pools
    if statistic is not None and one_belief:
        scheme = policy if isinstance(policy, Scheme) else policy.as_scheme()
        with suppress(LimitError):
            if (values := mean_values(scheme, statistic, solution.state_prices)) is not None:
                curve = Panel(partial(draw_mean_values, found=values), 2.9)
                return [*(pools or [actions_panel(policy)]), curve, *counts]
    if pools and statistic is not None and statistic.name and solution.state_prices is not None and not crowd:
        prices = price_curve(game, statistic, solution.state_prices)
        pools.append(Panel(partial(draw_prices, prices=prices, name=statistic.name), 2.2))
    if crowd and concept.public and pools:
        return pools + counts
    if crowd:
        treated_alike = len({player.table.signature for player in game.receivers}) == 1
        plain_crowd = treated_alike and len(game.receivers[0].types) == 1
        return counts + utility_panels(game) + (pools or ([] if plain_crowd else [actions_panel(policy)]))
    return pools or pair_panels(policy) or [actions_panel(policy)]


def _posterior_panels(solution: Solution) -> list[Panel]:
    """The panels where a formula of the posterior is paid or bounded."""
    game = solution.game
    if all(game.prior) and len(game.states) in (2, 3):
        painter = draw_curved_envelope if len(game.states) == 2 else draw_shaded_simplex
        return [Panel(partial(_beliefs_or_actions, painter=painter, solution=solution), 3.4)]
    statistic, panels = statistic_of(game), []
    if statistic is not None:
        panels = _pool_panels(solution, statistic)
    if statistic is None or statistic.name is None:
        panels = _map_panels(solution) or panels
    if not panels and has_receivers(game):
        panels = [actions_panel(solution.policy)]
    elif not panels:
        given = solution.scheme.marginals[0]
        panels = [probabilities_panel(game, given.T, "signal", [str(signal + 1) for signal in range(len(given))])]
    with suppress(LimitError):
        if statistic is not None and (values := paid_mean_values(solution, statistic)) is not None:
            panels.append(Panel(partial(draw_mean_values, found=values), 2.9))
    return panels


def _beliefs_or_actions(axes: Axes, painter: Callable[[Axes, Solution], None], solution: Solution) -> None:
    try:
        painter(axes, solution)
    except LimitError:  # Both painters meet their limits before they draw.
        actions_panel(solution.policy).draw(axes)


def _pool_panels(solution: Solution, statistic: Statistic) -> list[Panel]:
    """A panel of pools for each experiment that somebody sees, or none if those are many."""
    if statistic.name is None and len(solution.game.states) < FEWEST_UNNAMED_ORDERED_STATES:
        return []
    if len(seen := _experiments(solution)) > MOST_EXPERIMENT_PANELS:
        return []
    painters = (partial(draw_pools, policy=solution.policy, statistic=statistic, **own._asdict()) for own in seen)
    return [Panel(painter, 3.1 if len(seen) == 1 else 2.6) for painter in painters]


def _map_panels(solution: Solution) -> list[Panel]:
    """If the states lie on a plane, a map for each of the first experiments that somebody sees."""
    if (plane := state_plane(solution.game)) is None:
        return []
    seen = _experiments(solution)[:MOST_EXPERIMENT_PANELS]
    return [Panel(partial(draw_map, policy=solution.policy, plane=plane, **own._asdict()), 4.2) for own in seen]


class _Seen(NamedTuple):
    """An experiment, as the first receiver who sees it and the report after which it does."""

    receiver: int
    report: int
    whose: str  # a label, or nothing if there is only one experiment


def _experiments(solution: Solution) -> list[_Seen]:
    game, policy, concept = solution.game, solution.policy, solution._problem.concept
    keys = []
    if posterior_formulas(game):  # Everybody hears the same, and the signals may be too many to compare.
        return [_Seen(0, 0, "")]
    for receiver, player in enumerate(game.receivers[: 1 if concept.public else None]):
        probabilities = (
            policy.marginals[receiver] if isinstance(policy, Scheme) else policy.action_probabilities(receiver)
        )
        keys.append((player.types, (probabilities.astype(float).round(6) + 0.0).tobytes()))
    groups, seen = equal_places(keys), []
    for members in groups:
        reports = game.receivers[members[0]].types if concept.has_menus else [""]
        for report, type_ in enumerate(reports):
            whose = [group_name(game, members)] * (len(groups) > 1) + [f"type {type_}"] * (len(reports) > 1)
            seen.append(_Seen(members[0], report, ", ".join(whose)))
    return seen
