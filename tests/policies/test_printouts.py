"""Every sentence of a printout must be true of the scheme. Schemes are built by hand, so no solver breaks a tie."""

import itertools
import math
import re
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from persuasion_dsl import Additive, Anonymous, Game, Receiver, load, solve
from persuasion_dsl.display.tables import TextTable, as_html, as_text
from persuasion_dsl.language.ordering import ordering_statistic
from persuasion_dsl.policies import Scheme
from persuasion_dsl.policies.pools import runs
from persuasion_dsl.policies.tables import policy_tables, utility_tables
from persuasion_dsl.policies.tables.names import NameRanges
from persuasion_dsl.policies.turnout import mean_turnout, turnout

quick = settings(max_examples=40, deadline=None, derandomize=True, database=None)
NUMBER = r"-?\d+(?:[./]\d+)?(?:e-\d+)?"


def ordered_game(values, weights, receivers=1):
    states = {
        f"s{place}": {"prior": Fraction(weight, sum(weights)), "size": value}
        for place, (value, weight) in enumerate(zip(values, weights))
    }
    buyer = Receiver("buyer", actions=["no", "yes"], utility={"no": 0, "yes": "size - 3"}, count=receivers)
    return Game(states=states, receivers=[buyer], sender=Additive({"no": 0, "yes": 1}))


def crowd(size, types=None):
    voter = Receiver("voter", actions=["no", "yes"], utility={"no": 0, "yes": [1, -1]}, count=size, types=types)
    return Game(states={"good": "1/3", "bad": "2/3"}, receivers=[voter], sender=Anonymous("count"))


def probabilities_from(weights, exact=True):
    """Weights [row, state] as chances. A state without any goes to the first row."""
    table = np.array([[Fraction(weight) for weight in row] for row in weights], object)
    table[0, table.sum(axis=0) == 0] = Fraction(1)
    return (table / table.sum(axis=0)).astype(object if exact else float)


def one_receiver(game, weights, exact=True):
    signals = np.arange(len(weights))[:, None]
    return Scheme(game, (signals % 2,), signals, probabilities_from(weights, exact))


def by_actions(game, draws, weights, exact=True):
    """Each receiver's signal is the action that it is told."""
    told = (np.array([[0], [1]]),) * len(game.receivers)
    return Scheme(game, told, np.array(draws), probabilities_from(weights, exact))


def lead(policy, **options):
    return [sentence for (sentence,) in policy_tables(policy, **options)[0].rows]


def printed(policy, **options):
    return " ".join(as_text(policy_tables(policy, **options)).split())


@st.composite
def ordered_schemes(draw):
    """States are unsorted, may share a value or have prior 0, and get nearby signals or any."""
    values = [0, 60, *draw(st.lists(st.integers(0, 8) | st.integers(0, 60), min_size=3, max_size=9))]
    weights = [1, 1, *(draw(st.integers(0, 3)) for _ in values[2:])]
    table = np.zeros((draw(st.integers(1, 9)), len(values)), int)
    jumpy, signal = draw(st.booleans()), 0
    for state in np.argsort(values):
        for _ in range(draw(st.sampled_from([1, 1, 2]))):
            step = draw(st.integers(-2 * jumpy, 1))
            signal = min(max(signal + step, 0), len(table) - 1)
            table[signal, state] += 1
    return one_receiver(ordered_game(values, weights), table.tolist(), draw(st.booleans())), values


def joint_by_value(scheme, values):
    """For each signal that is sent, its probability together with each value."""
    found = []
    for row in scheme.probabilities:
        joint = Counter()
        for value, prior, probability in zip(values, scheme.game.prior, row):
            joint[value] += prior * probability
        found += [+joint] if +joint else []
    return found


def mean_of(joint):
    return sum(value * mass for value, mass in joint.items()) / joint.total()


@quick
@given(ordered_schemes())
def test_what_is_said_of_ordered_states_is_true(case):
    scheme, values = case
    signals, total, claimed = joint_by_value(scheme, values), 0, []
    shape = rf"size (?:from )?(\d+)( \(in part\))?(?: to (\d+)( \(in part\))?)? is (.*) \(probability ({NUMBER})\)\."
    sentences = lead(scheme, everything=True)
    if silence := re.fullmatch(rf"Nothing is revealed about size, whose mean is ({NUMBER})\.", sentences[0]):
        (only,) = signals
        assert float(Fraction(silence[1])) == pytest.approx(float(mean_of(only)), rel=1e-5)
        return
    for sentence in sentences:
        low, low_shared, high, high_shared, what, mass = re.fullmatch(shape, sentence).groups()
        low, high, high_shared = int(low), int(high or low), high_shared if high else low_shared
        inside = [own for own in signals if low <= min(own) and max(own) <= high]
        if not what.startswith(("revealed", "nearly")):  # An end that is sometimes revealed is a run of its own.
            inside = [own for own in inside if set(own) not in ({low}, {high})]
        outside = [own for own in signals if not any(own is other for other in inside)]
        assert not any(low < value < high for own in outside for value in own)
        assert [bool(low_shared), bool(high_shared)] == [any(end in own for own in outside) for end in (low, high)]
        assert float(Fraction(mass)) == pytest.approx(float(sum(own.total() for own in inside)), rel=1e-5)
        figures = [
            float(Fraction(text)) for text in re.findall(NUMBER, what.rpartition(",")[0] and what.partition(",")[2])
        ]
        means = sorted(float(mean_of(own)) for own in inside)
        if what == "revealed":
            assert all(len(own) == 1 for own in inside)
        elif what.startswith("nearly"):
            assert figures == [max(max(own) - min(own) for own in inside)] and 0 < figures[0] <= 3
        else:
            assert what.startswith("pooled") == (len(inside) == 1)
            assert figures == pytest.approx(means if len(means) < 5 else [means[0], means[-1]], rel=1e-5)
        total, claimed = total + Fraction(mass), claimed + inside
    assert float(total) == pytest.approx(1, abs=1e-4) and len(claimed) == len(signals)


@quick
@given(ordered_schemes())
def test_pools_have_the_masses_means_and_values_of_the_signals(case):
    scheme, values = case
    signals = joint_by_value(scheme, values)
    levels = sorted({value for own in signals for value in own})
    pools = [pool for run in runs(scheme, ordering_statistic(scheme.game)) for pool in run.pools]
    assert len(pools) == len(signals)
    for pool, own in zip(sorted(pools, key=lambda pool: pool.signal), signals):
        assert [levels[rank] for rank in pool.levels] == sorted(own)
        assert pool.whole.tolist() == [sum(value in other for other in signals) == 1 for value in sorted(own)]
        assert (float(pool.mass), float(pool.mean)) == pytest.approx((float(own.total()), float(mean_of(own))))
    table = policy_tables(scheme)[1]
    assert float(sum(row[1] for row in table.rows)) == pytest.approx(1)


def test_upper_censorship_is_told_in_runs():
    weights = np.zeros((25, 100), int)
    weights[np.minimum(np.arange(100) // 2, 24), np.arange(100)] = 1
    assert lead(one_receiver(ordered_game(range(100), [1] * 100), weights.tolist())) == [
        "size from 0 to 47 is nearly revealed, to within 1 (probability 12/25).",
        "size from 48 to 99 is pooled, with posterior mean 147/2 (probability 13/25).",
    ]


def test_a_pool_with_a_hole_is_not_called_an_interval():
    scheme = one_receiver(ordered_game(range(6), [1] * 6), [[1, 1, 0, 0, 1, 1], [0, 1, 1, 1, 0, 0]])
    assert "from 0 to 5 is divided between two pools, with posterior means 11/5 and 19/7" in printed(scheme)
    assert "0, 1 in part, 4 to 5 7/12" in printed(scheme)


TYPES = [
    None,
    {"soft": {"prior": "1/4"}, "hard": {"prior": "3/4"}},
    {"soft": {"prior": ["1/4", "2/3"]}, "hard": {"prior": ["3/4", "1/3"]}},
]


@st.composite
def crowd_schemes(draw):
    game = crowd(draw(st.integers(2, 5)), draw(st.sampled_from(TYPES)))
    told = np.array(list(itertools.product([0, 1], repeat=len(game.receivers[0].types))))
    signals = st.tuples(*[st.integers(0, len(told) - 1)] * len(game.receivers))
    draws = draw(st.lists(signals, min_size=1, max_size=6, unique=True))
    weights = [[draw(st.integers(0, 3)) for _ in game.states] for _ in draws]
    return Scheme(
        game, (told,) * len(game.receivers), np.array(draws), probabilities_from(weights, draw(st.booleans()))
    )


def counts_by_listing(scheme, state):
    found, players = Counter(), scheme.game.receivers
    for profile in itertools.product(*(range(len(player.types)) for player in players)):
        if scheme.game.profiles:
            weight = scheme.game.profiles.get(profile, 0)
        else:
            weight = math.prod(p.likelihood[k][state] if p.likelihood else p.prior[k] for p, k in zip(players, profile))
        for signals, probabilities in zip(scheme.draws, scheme.probabilities):
            count = sum(told[signal, kind] for told, signal, kind in zip(scheme.recommendations, signals, profile))
            found[int(count)] += float(weight * probabilities[state])
    return +found


@quick
@given(crowd_schemes())
def test_what_is_said_of_a_crowd_is_true(scheme):
    size, sentences = len(scheme.game.receivers), [text for text in lead(scheme) if text.startswith("In ")]
    for state, name in enumerate(scheme.game.states):
        counts = counts_by_listing(scheme, state)
        assert turnout(scheme)[state].astype(float) == pytest.approx([counts[count] for count in range(size + 1)])
        assert turnout(scheme, "no")[state][::-1].astype(float) == pytest.approx(turnout(scheme)[state].astype(float))
        assert float(mean_turnout(scheme)[state]) == pytest.approx(mean_of(counts))
        (said,) = [
            text.partition(", ")[2] for text in sentences if re.match(f"In (every state|the state {name})", text)
        ]
        if said.startswith("on average"):
            mean, _, *spread = map(Fraction, re.findall(NUMBER, said))
            assert float(mean) == pytest.approx(mean_of(counts), rel=1e-5)
            if spread:
                within = sum(probability for count, probability in counts.items() if spread[0] <= count <= spread[-2])
                assert float(spread[-1]) == pytest.approx(within, rel=1e-5)
            continue
        claims = {}
        for case in said.split(", "):
            who, probability = re.search(r"nobody|both|all|exactly (\d)", case), re.search(f"chance ({NUMBER})", case)
            count = int(who[1]) if who[1] else 0 if who[0] == "nobody" else size
            claims[count] = float(Fraction(probability[1])) if probability else 1 - sum(claims.values())
        assert claims == pytest.approx(dict(counts), abs=1e-5)


@quick
@given(crowd_schemes())
def test_receivers_share_a_table_only_if_they_are_told_alike(scheme):
    shown = {}
    for table in policy_tables(scheme):
        if isinstance(table, TextTable) and table.title.startswith("Signals"):
            who = table.title.partition(":")[0]
            for row in table.rows:
                who = (row[0] or who) if table.header[0] == "receiver" else who
                for low, high in re.findall(r"voter(\d)(?:–voter(\d))?", who):
                    for voter in range(int(low) - 1, int(high or low)):
                        shown.setdefault(voter, []).append([float(cell) for cell in row[-5:-3]])
    for voter, signals in enumerate(scheme.draws.T):
        probabilities = [
            scheme.probabilities[signals == signal].sum(axis=0).astype(float) for signal in sorted(set(signals))
        ]
        assert np.array(shown[voter]) == pytest.approx(np.array([row for row in probabilities if row.any()]))


def test_turnout_follows_listed_profiles():
    game = load("adoption")
    told = (np.array([[0, 0], [1, 0], [1, 1]]),) * 3
    scheme = Scheme(game, told, np.array([[1, 1, 1], [2, 0, 1]]), probabilities_from([[1, 1], [0, 2]]))
    for state in range(2):
        counts = counts_by_listing(scheme, state)
        assert turnout(scheme)[state].astype(float) == pytest.approx([counts[count] for count in range(4)])


def test_turnout_under_menus_gives_their_value():
    solution = solve(load("crowd"), reporting=True)
    majority = turnout(solution.menus)[:, 3:].sum(axis=1)
    assert majority @ [1 / 3, 2 / 3] == pytest.approx(solution.value)
    assert turnout(solution.menus, most_draws=3) is None


def test_a_large_crowd_with_types_has_binomial_turnout():
    size, told = 1001, np.array([[1, 0]])
    scheme = Scheme(crowd(size, TYPES[1]), (told,) * size, np.zeros((1, size), int), np.ones((1, 2)))
    expected = [float(Fraction(math.comb(size, count) * 3 ** (size - count), 4**size)) for count in range(size + 1)]
    assert turnout(scheme)[0] == pytest.approx(expected, rel=1e-9, abs=1e-200)


def test_a_bare_majority_is_named_and_noise_does_not_split_the_voters():
    rotations = [np.roll([1] * 13 + [0] * 12, shift) for shift in range(25)]
    weights = [[1, 0], [0, 1], *([0, 1 + shift * 1e-14] for shift in range(25))]
    scheme = by_actions(crowd(25), [[1] * 25, [0] * 25, *rotations], weights, exact=False)
    assert lead(scheme) == [
        "In the state good, all 25 are told yes.",
        "In the state bad, exactly 13 of 25 are told yes with chance 0.961538, and otherwise nobody.",
    ]
    assert printed(scheme).count("Signals") == 1 and "each of voter1–voter25" in printed(scheme)
    _, signals, joint = policy_tables(scheme, everything=True)
    assert (len(signals.rows), len(joint.rows), len(utility_tables(scheme, everything=True)[0].rows)) == (50, 27, 25)


def test_a_rare_exception_is_not_rounded_away():
    scheme = by_actions(crowd(2), [[1, 1], [0, 1]], [[1, 1], [0, 1e-8]], exact=False)
    assert lead(scheme)[-1].endswith("and otherwise exactly 1.")


def test_noise_in_a_utility_prints_as_zero_but_a_small_gain_does_not():
    def utility(gain):
        scheme = one_receiver(crowd(1), [[0, 0.5 + gain], [1, 0.5 - gain]], exact=False)
        return utility_tables(scheme)[0].rows[0][-1]

    assert utility(5e-13) == 0 and utility(3e-9) == pytest.approx(2e-9, rel=1e-4, abs=0)


def test_saying_nothing_and_saying_everything_are_named():
    assert "says anything" in lead(by_actions(crowd(2), [[1, 0], [0, 1]], [[1, 1], [1, 1]]))[0]
    assert lead(by_actions(crowd(2), [[1, 1], [0, 0]], [[1, 0], [0, 1]]))[0] == "The state is revealed in full."
    assert len(lead(by_actions(crowd(2), [[1, 1], [0, 0]], [[1, 1], [0, 1]]))) == 2


@quick
@given(st.lists(st.integers(1, 50), min_size=14, max_size=30))
def test_a_cut_keeps_the_likeliest_rows_and_says_what_the_rest_carry(weights):
    scheme = one_receiver(crowd(1), [[weight, weight] for weight in weights])
    table, ranked = policy_tables(scheme)[1], sorted(Fraction(weight, sum(weights)) for weight in weights)
    assert sorted(row[3] for row in table.rows) == ranked[-12:]
    assert f"{len(ranked) - 12} more signals, with probability {sum(ranked[:-12])} in all; --all" in table.text()
    assert len(policy_tables(scheme, everything=True)[1].cells().cells) == len(weights)


@quick
@given(st.data())
def test_a_range_of_names_stands_for_just_the_names_in_between(data):
    values = data.draw(st.lists(st.integers(-9, 30), min_size=1, max_size=15, unique=True))
    chosen = data.draw(st.sets(st.sampled_from(range(len(values))), min_size=1))
    meant = set()
    for piece in NameRanges([str(value / 4) for value in values], everything=True).of(chosen).split(", "):
        ends = [float(end) * 4 for end in piece.split(" to ")]
        meant |= {place for place, value in enumerate(values) if ends[0] <= value <= ends[-1]}
    assert meant == chosen


def test_names_without_numbers_make_no_range():
    assert NameRanges(["north", "south", "east"]).of(range(3)) == "north, south, east"
    assert NameRanges(["a1", "a2", "a3", "b4", "b5"]).of(range(5)) == "a1–a3, b4, b5"


def test_a_note_is_text_in_a_notebook():
    assert "<b>" not in as_html([TextTable("", [], [["cell"]], note="<b>")])


@pytest.mark.parametrize(("name", "most"), [("voting", 25), ("censorship", 30), ("village", 40)])
def test_large_models_fit_on_a_page(name, most):
    lines = str(solve(load(name))).splitlines()
    assert len(lines) <= most and max(map(len, lines)) <= 110
