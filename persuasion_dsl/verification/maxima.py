"""The maximum of a set function over all sets of receivers, in fractions, without listing the sets."""

from __future__ import annotations

from collections import deque
from collections.abc import Hashable, Mapping, Sequence
from itertools import accumulate
from typing import Generic, TypeVar

from ..language.arrays import Number

Member = TypeVar("Member", bound=Hashable)


def most_by_sorting(by_count: Sequence[Number], costs: Sequence[Number]) -> Number:
    """The maximum of by_count[|R|] less the members' costs. Of each size, the best set is the cheapest."""
    return max(value - cost for value, cost in zip(by_count, [0, *accumulate(sorted(costs))], strict=True))


def most_by_knapsack(
    by_total: Mapping[int, Number], weights: Sequence[Sequence[int]], costs: Sequence[Sequence[Number]]
) -> Number:
    """The maximum of by_total[the total weight] less the costs, over a choice for each member.

    `weights` and `costs` are [member][choice]. Of each total, the best choices are the cheapest.
    """
    cheapest: dict[int, Number] = {0: 0}
    for own_weights, own_costs in zip(weights, costs, strict=True):
        before, cheapest = cheapest, {}
        for weight, cost in zip(own_weights, own_costs, strict=True):
            for total, spent in before.items():
                cheapest[total + weight] = min(spent + cost, cheapest.get(total + weight, spent + cost))
    return max(by_total[total] - spent for total, spent in cheapest.items())


def most_by_minimum_cut(rewards: Mapping[tuple[Member, ...], Number], gains: Mapping[Member, Number]) -> Number:
    """The maximum of the members' gains, of any sign, plus a reward >= 0 for each group that the set contains.

    Let groups pass reward to their members, up to what each member loses. A set that earns a group's reward bears
    those losses too, so it makes no more than the positive gains and the reward that is left. The largest such flow
    equals the minimum cut, and then some set makes just that.
    """
    flow = _Flow({member: max(-gain, 0) for member, gain in gains.items()})
    left = sum(flow.pass_on(group, reward) for group, reward in rewards.items())
    return left + sum(max(gain, 0) for gain in gains.values())


class _Flow(Generic[Member]):
    """A flow of reward from groups to their members, built along shortest augmenting paths."""

    def __init__(self, room: dict[Member, Number]) -> None:
        self.room = room
        self.received: dict[Member, dict[tuple[Member, ...], Number]] = {member: {} for member in room}
        self.cut_off: set[Member] = set()  # No path leads from these to any room, now or later.

    def pass_on(self, group: tuple[Member, ...], reward: Number) -> Number:
        """Send as much of a group's reward as its members have room for, and return the rest."""
        while reward and (path := self._path_to_room(group)):
            # Each group after the first takes back from the member before it what it gives to the next.
            returned = [(giver, member) for (giver, _), (_, member) in zip(path[1:], path)]
            last = path[-1][1]
            amount = min(reward, self.room[last], *(self.received[member][giver] for giver, member in returned))
            for giver, member in path:
                self.received[member][giver] = self.received[member].get(giver, 0) + amount
            for giver, member in returned:
                self.received[member][giver] -= amount
            self.room[last] -= amount
            reward -= amount
        return reward

    def _path_to_room(self, group: tuple[Member, ...]) -> list[tuple[tuple[Member, ...], Member]]:
        """Steps from a group to one of its members, or none if there is no path."""
        came_from: dict[Member, tuple[tuple[Member, ...], Member | None]] = {
            member: (group, None) for member in group if member not in self.cut_off
        }
        queue = deque(came_from)
        while queue:
            member = queue.popleft()
            if self.room[member]:
                path = []
                step: Member | None = member
                while step is not None:
                    giver, earlier = came_from[step]
                    path.append((giver, step))
                    step = earlier
                return path[::-1]
            for giver, amount in self.received[member].items():
                for other in giver if amount else ():
                    if other not in came_from and other not in self.cut_off:
                        came_from[other] = giver, member
                        queue.append(other)
        self.cut_off.update(came_from)
        return []
