"""The Python counterparts of a model file's `receivers` and `sender` entries."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass

import numpy as np

from persuasion_solvers.errors import InputError

from .shapes import Edges, FormulaLike, Keyed, Listed, Members, Oracle, Values


@dataclass(frozen=True)
class Receiver:
    """Somebody who hears a signal and then acts, or several alike.

    Args:
        name: With `count`, the copies are called name1, name2 and so on.
        actions: Names, or a mapping from names to attributes that formulas may use. Of two, the second is to act.
        utility: A mapping from actions to values by state, one formula, or a row of values for each action. It may be
            left out if every type has its own.
        types: Names, or a mapping from names to priors or to attributes, which may include `prior` and `utility`. By
            default there is one type. A prior that is given by state makes the type a private signal of the state.
        count: How many copies there are: a whole number, or a formula in the parameters.
        members: In place of `count`, a named set such as a table. There is a receiver for each member, under its name,
            and the formulas may use its attributes.
        belief: Its own prior, as a value by state that may use the type's attributes. By default, the game's.

    Example:
        >>> from persuasion_dsl import Additive, Game, Receiver
        >>> types = {"keen": {"cost": 1}, "wary": {"cost": 3}}
        >>> buyers = Receiver("b", count=2, actions=["no", "buy"], types=types, utility={"no": 0, "buy": [1, "-cost"]})
        >>> game = Game(states=["good", "bad"], receivers=[buyers], sender=Additive({"no": 0, "buy": 1}))
        >>> [receiver.name for receiver in game.receivers]
        ['b1', 'b2']
    """

    name: str
    _: KW_ONLY
    actions: Members
    utility: Values | None = None
    types: Members | None = None
    count: FormulaLike | None = None
    members: Members | None = None
    belief: Values | None = None


@dataclass(frozen=True)
class Additive:
    """A utility of each receiver's action, added up over the receivers: `sender: {utility: ...}` in a file.

    Args:
        utility: A mapping from actions to values by state, one formula, or a row of values for each action. Its
            formulas may use the type's attributes, the member's, and `receiver_utility`: what that receiver gets.

    Example:
        >>> from persuasion_dsl import Additive, Game, Receiver, solve
        >>> voters = Receiver("v", count=2, actions=["no", "yes"], utility={"no": 0, "yes": [1, -1]})
        >>> sender = Additive({"no": 0, "yes": 1})
        >>> game = Game(states={"good": 0.3, "bad": 0.7}, receivers=[voters], sender=sender)
        >>> round(solve(game).value, 6)
        1.2
    """

    utility: Values


@dataclass(frozen=True)
class Joint:
    """A value that is counted once, not once per receiver: `sender: {joint: ...}` in a file.

    Args:
        value: A value by state. It may use a receiver's name, which is 1 if it acts; `west.price`, an attribute of that
            receiver's action; and `total.price`, the sum over all receivers. A function writes `total_price`.

    Example:
        >>> from persuasion_dsl import Game, Joint, Receiver, solve
        >>> voters = Receiver("v", count=2, actions=["no", "yes"], utility={"no": 0, "yes": [1, -1]})
        >>> game = Game(states={"good": 0.3, "bad": 0.7}, receivers=[voters], sender=Joint("v1 * v2"))
        >>> round(solve(game).value, 6)
        0.6
    """

    value: Values


@dataclass(frozen=True)
class Anonymous:
    """A sender who cares only how many receivers act, which is to play the second of two actions.

    Args:
        value: A formula in `count` and `n`, a function of the count, or n + 1 values; or a mapping from states to
            those.

    Example:
        >>> from persuasion_dsl import Anonymous, Game, Receiver, solve
        >>> voters = Receiver("v", count=2, actions=["no", "yes"], utility={"no": 0, "yes": [1, -1]})
        >>> sender = Anonymous("count >= 1")
        >>> game = Game(states={"good": 0.3, "bad": 0.7}, receivers=[voters], sender=sender)
        >>> round(solve(game).value, 6)
        0.9
    """

    value: Values


@dataclass(frozen=True)
class Supermodular:
    """A sender to whom a receiver's acting is worth more when more others act. The claim is checked.

    Args:
        value: A formula in the receivers' names, each 1 if it acts, or a function of the frozenset of those who act; or
            either by state.
        oracle: Given a state and a weight for each receiver, returns the names in a set that maximises the value plus
            its members' weights; see docs/extending.md.

    Example:
        >>> from persuasion_dsl import Game, Receiver, Supermodular, solve
        >>> voters = Receiver("v", count=2, actions=["no", "yes"], utility={"no": 0, "yes": [1, -1]})
        >>> sender = Supermodular(lambda acting: len(acting) ** 2)
        >>> game = Game(states={"good": 0.3, "bad": 0.7}, receivers=[voters], sender=sender)
        >>> round(solve(game).value, 6)
        2.4
    """

    value: Values
    _: KW_ONLY
    oracle: Oracle | None = None


@dataclass(frozen=True)
class Network:
    """A sender who is paid for each edge whose two ends both act.

    Args:
        edges: Rows [a, b] or [a, b, weight], a DataFrame of them, the path of a network file, or a graph of NetworkX or
            igraph. A weight is a value by state, and 1 if absent.
        nodes: A mapping from receivers to what each pays by acting, whatever the others do.

    Example:
        >>> from persuasion_dsl import Game, Network, Receiver, solve
        >>> voters = Receiver("v", count=2, actions=["no", "yes"], utility={"no": 0, "yes": [1, -1]})
        >>> sender = Network([["v1", "v2", 5]], nodes={"v1": 1})
        >>> game = Game(states={"good": 0.3, "bad": 0.7}, receivers=[voters], sender=sender)
        >>> round(solve(game).value, 6)
        3.6
    """

    edges: Edges
    nodes: Keyed | None = None


@dataclass(frozen=True)
class Table:
    """A sender with any utility of the receivers' actions, listed profile by profile.

    Args:
        rows: A mapping from tuples of actions, one per receiver, to values by state; or a list of {"actions": ...,
            "value": ...}.
        default: The value by state of the profiles that are not listed, which is 0 if absent.

    Example:
        >>> from persuasion_dsl import Game, Receiver, Table, solve
        >>> voters = Receiver("v", count=2, actions=["no", "yes"], utility={"no": 0, "yes": [1, -1]})
        >>> sender = Table({("yes", "yes"): 2}, default=1)
        >>> game = Game(states={"good": 0.3, "bad": 0.7}, receivers=[voters], sender=sender)
        >>> round(solve(game).value, 6)
        1.6
    """

    rows: Listed | Keyed
    default: Values | None = None


@dataclass(frozen=True)
class Posterior:
    """A payoff for each signal that is a formula of its posterior: `sender: {posterior: ...}` in a file.

    Args:
        value: A formula that may use `P(state)`, `mean(formula in the states' attributes)` and `information`.
        plus: A sender of another kind, whose utility of the receivers' actions is added.

    Example:
        >>> from persuasion_dsl import Game, Posterior, solve
        >>> game = Game(states={"guilty": 0.3, "innocent": 0.7}, sender=Posterior("P(guilty) >= 1/2"))
        >>> round(solve(game).value, 6)
        0.6
    """

    value: FormulaLike
    plus: Sender | None = None


# Either may also be written as in a model file.
Receivers = Receiver | Iterable[Receiver] | Keyed
Sender = Additive | Joint | Anonymous | Supermodular | Network | Table | Posterior | Keyed
Payoffs = Listed | Keyed | str | os.PathLike[str]


def plain_receivers(receivers: Receivers) -> Keyed:
    """Receiver objects in the shape that a model file gives them."""
    if isinstance(receivers, Mapping):
        return receivers
    plain: dict[str, object] = {}
    for receiver in receivers if isinstance(receivers, Iterable) else [receivers]:
        if not isinstance(receiver, Receiver):
            raise InputError(f"receivers: expected a list of Receiver objects, found {receiver!r}")
        if receiver.name in plain:
            raise InputError(f"receivers: the receiver {receiver.name!r} is declared twice")
        plain[receiver.name] = {key: value for key, value in vars(receiver).items() if key != "name"}
    return plain


def plain_payoffs(payoffs: object, place: str = "payoffs") -> object:
    """A payoff table in the shape that a model file gives it. A pair of matrices becomes one table."""
    if isinstance(payoffs, Mapping):
        return {state: plain_payoffs(table, f"{place}.{state}") for state, table in payoffs.items()}
    if isinstance(payoffs, os.PathLike):
        return os.fspath(payoffs)
    if not isinstance(payoffs, list | tuple) or len(payoffs) != 2:
        return payoffs
    if isinstance(payoffs, list) and not all(getattr(part, "ndim", 0) == 2 for part in payoffs):
        return payoffs
    first, second = (np.array(part, object) for part in payoffs)
    if first.ndim != 2 or second.ndim != 2:
        return payoffs
    if first.shape != second.shape:
        raise InputError(f"{place}: a pair of matrices must have one shape, not {first.shape} and {second.shape}")
    if first.shape[1] == 2 and any(isinstance(part, list | tuple) and isinstance(part[0], tuple) for part in payoffs):
        raise InputError(
            f"{place}: these tuples could be two matrices or two rows of one table; give the matrices as arrays, or "
            "the table as a list"
        )
    return np.stack([first, second], axis=-1)


def plain_sender(sender: Sender) -> Keyed:
    """A sender object in the shape that a model file gives it."""
    match sender:
        case Additive(utility):
            return {"utility": utility}
        case Joint(value):
            return {"joint": value}
        case Anonymous(value):
            return {"anonymous": value}
        case Supermodular(value):
            return {"supermodular": value}
        case Network(edges, nodes):
            return {"network": {"edges": edges, "nodes": nodes}}
        case Posterior(value, plus):
            if "posterior" in (other := {} if plus is None else plain_sender(plus)):
                raise InputError("sender: a Posterior cannot be added to another; write the sum as one formula")
            return {**other, "posterior": value}
        case Table(rows, default):
            if isinstance(rows, Mapping):
                rows = [{"actions": actions, "value": value} for actions, value in rows.items()]
            return {"table": {"rows": rows, "default": default}}
    return sender
