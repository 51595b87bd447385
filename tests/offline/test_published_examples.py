"""Examples from papers, outside the gallery, written as a reader of the paper would write them."""

from fractions import Fraction

import pytest

from persuasion_dsl import loads, solve

THREE_ACTIONS = """
states: {w: 1/96 to 1 by 1/48}
receivers:
  receiver: {actions: [low, middle, high], utility: {low: 0, middle: w - 1/3, high: 2 * w - 1}}
sender:
  utility: {low: 0, middle: 1, high: 3}
"""
TWO_STOCKS = """
states:
  market: {first: 0 to 2, second: 0 to 2}
receivers:
  investor:
    actions: [one, two]
    utility: {one: first + 0.01 * (first == 1), two: second + 0.01 * (second == 1)}
sender:
  utility: {one: first == 1, two: second == 1}
"""
FIRST_PRICE = """
states: {value: 0.05 to 1 by 0.1}
receivers:
  bidder:
    count: 2
    actions: {bid: 0 to 0.5 by 0.025}
    utility: (value - bid) * ((bid > others.bid) + (bid == others.bid) / 2)
sender:
  utility: -max(bid, others.bid) / 2
outcomes:
  revenue: max(bid, others.bid) / 2
"""
TWO_ADS = """
parameters: {first_profit: 4}
states:
  first: {profit: first_profit, value: 0.2}
  second: {profit: 1, value: 0.8}
receivers:
  user:
    actions: [skip, click]
    types: {cost: 0.005 to 1 by 0.01}
    utility: {skip: 0, click: value - cost}
sender:
  utility: {skip: 0, click: profit}
"""


def test_gentzkow_and_kamenica_2016():
    # The middle action on [11/48, 21/48], and the high one on the rest of [8/48, 1].
    assert solve(loads(THREE_ACTIONS), exact=True).exact_value == Fraction(10 + 3 * 30, 48)


def test_dughmi_and_xu_2016():
    solution = solve(loads(TWO_STOCKS), exact=True)
    assert solution.exact_value == Fraction(5, 9)
    assert (solution.no_information, solution.full_disclosure) == pytest.approx((1 / 3, 1 / 3))


def test_bergemann_brooks_and_morris_2017():
    # The least revenue from a uniform common value is 1/6 in the continuum, which this grid comes close to.
    assert solve(loads(FIRST_PRICE)).outcomes["revenue"] == pytest.approx(1 / 6, abs=0.005)


@pytest.mark.parametrize(("first_profit", "best"), [(4, 2.5 * 0.5), (0.5, (0.5 * 0.2 + 0.8) / 2)])
def test_rayo_and_segal_2010(first_profit, best):
    # Two prospects are pooled if profit and value rank them differently, and separated otherwise. The grid of costs
    # is worth at most half a step of clicks.
    assert best - 1e-9 <= solve(loads(TWO_ADS, first_profit=first_profit)).value <= best + 0.005 * 4
