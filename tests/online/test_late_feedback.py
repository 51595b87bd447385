"""Feedback that comes late, out of order, after a restart, or from several threads."""

import json
import pickle
from collections import deque
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from learner_cases import STORED
from persuasion_dsl import InputError, ModelWarning, learner, load, resume
from persuasion_dsl.online.live import proposals

GAME = load("subscribers")
PARTIAL = ["action-hedge", "thompson", "exp2", "scrible"]
TYPES = ["citizen", "fan", "critic"]


def serve(sender, now, type_=None):
    """Propose for round `now`, and return what `observe` will take."""
    state = GAME.states[now % 3]
    signals = sender.propose().draw(state)
    return state, signals, signals["reader"][type_ or TYPES[now * now % 7 % 3]]


def through_json(seen):
    state, signals, action = seen
    return json.loads(json.dumps([state, signals.as_dict(), action]))


def numbers(state):
    """Every number in a learner's state, in order."""
    if isinstance(state, dict | list):
        return [number for part in (state.values() if isinstance(state, dict) else state) for number in numbers(part)]
    return [state] if isinstance(state, int | float) else []


def learned(sender):
    """What its next proposals turn on. exp2's totals count only up to a constant, and thompson's samples are luck."""
    state = sender._strategy.state()
    if sender.name == "exp2":
        return np.diff([vertex["total"] for vertex in state["vertices"]]).tolist()
    return numbers([own["seen"] for own in state["posteriors"].values()] if sender.name == "thompson" else state)


@pytest.mark.parametrize("name", ["action-hedge", "exp2", "scrible"])
def test_a_late_round_teaches_what_it_would_have_taught_on_time(name):
    prompt, tardy = (learner(GAME, "partial", name, horizon=100, seed=3) for _ in range(2))
    for sender in (prompt, tardy):
        for now in range(10):
            sender.observe(*serve(sender, now))
    prompt.observe(*serve(prompt, 10))
    seen = serve(tardy, 10)
    for now in range(11, 15):  # These are never answered, and the seeded learners propose something else in each.
        serve(tardy, now)
    tardy.observe(*through_json(seen))
    assert learned(tardy) == pytest.approx(learned(prompt), abs=1e-9)
    assert prompt.bound() > 0 and tardy.bound() is None and "some came late" in tardy.guarantee


@pytest.mark.parametrize("name", ["action-hedge", "thompson"])
def test_with_a_delay_and_in_any_order_it_finds_the_type_that_comes(name):
    sender, rng, waiting = learner(GAME, "partial", name, seed=0), np.random.default_rng(0), []
    for now in range(400):
        waiting.append(serve(sender, now, "critic"))
        if len(waiting) > 50:
            sender.observe(*waiting.pop(rng.integers(len(waiting))))
    alone = learner(GAME, "full", "ogd", step=100)
    alone.propose(), alone.observe("critic")
    best = alone.propose().scaled_value((2,))
    assert sender.rounds == 350 and sender.propose().scaled_value((2,)) > 0.9 * best > 0.5


@pytest.mark.parametrize("name", PARTIAL)
@pytest.mark.parametrize("saved_first", [False, True])
def test_stored_signals_are_observed_after_a_restart(name, saved_first, tmp_path):
    """Also from a checkpoint that is older than their proposals, as after a crash."""
    sender, path = learner(GAME, "partial", name, seed=1), tmp_path / "sender.json"
    sender.observe(*serve(sender, 0))
    sender.save(path)
    waiting = [through_json(serve(sender, now)) for now in range(1, 6)]
    if not saved_first:
        sender.save(path)
    restarted = resume(GAME, path)
    for seen in waiting[::-1]:
        sender.observe(*seen), restarted.observe(*seen)
    assert restarted.rounds == 6 and restarted.bound() is None
    assert learned(restarted) == pytest.approx(learned(sender), abs=1e-7)


def test_the_pinned_signals_and_their_checkpoint_open():
    sender = resume(GAME, STORED / "unanswered_action-hedge.json")
    before = learned(sender)
    sender.observe("news", json.loads((STORED / "signals.json").read_text()), "subscribe")
    assert sender.rounds == 4 and len(sender._open) == 2 and learned(sender) != before


def test_few_proposals_are_remembered_and_an_old_signal_is_refused(monkeypatch):
    monkeypatch.setattr(proposals, "MOST_DELAY", 5)
    sender = learner(GAME, "partial", seed=0)
    waiting = [serve(sender, now) for now in range(20)]
    assert len(sender._open) == 5
    for seen in (waiting[14], through_json(waiting[14])):
        with pytest.raises(InputError, match="too old: 5 proposals have been made since theirs, and the limit is 4"):
            sender.observe(*seen)
    sender.observe(*waiting[15])
    assert (sender.rounds, len(sender._open)) == (1, 4)


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda stored: stored.update(format=2), "upgrade"),
        (lambda stored: stored.update(proposal=None), "not drawn from a learner's proposal"),
        (lambda stored: stored["proposal"].update(game="0"), "another game or learner"),
        (lambda stored: stored["proposal"].update(learner="exp2"), "another game or learner"),
        (lambda stored: stored["proposal"].update(number="x"), "damaged"),
        (lambda stored: stored["proposal"]["ticket"].update(shares=[float("nan")]), "damaged"),
        (lambda stored: stored["proposal"]["ticket"].update(shares=[1.0]), "does not fit this learner"),
        (lambda stored: stored["proposal"].pop("ticket"), "does not fit this learner"),
        (lambda stored: stored["signals"]["reader"].pop("fan"), "must map each of its types"),
    ],
)
def test_damaged_signals_are_refused_and_change_nothing(change, message):
    sender = learner(GAME, "partial", seed=0)
    state, stored, action = through_json(serve(sender, 0))
    before = sender._strategy.state()
    change(stored)
    with pytest.raises(InputError, match=message):
        sender.observe(state, stored, action)
    assert sender.rounds == 0 and sender._strategy.state() == before


def test_a_plain_copy_counts_for_the_oldest_proposal_and_warns_if_that_is_a_guess():
    sender = learner(GAME, "partial", seed=0)
    (state, signals, action), _ = serve(sender, 0), serve(sender, 1)
    with pytest.warns(ModelWarning, match="as_dict"):
        sender.observe(state, json.loads(json.dumps(signals)), action)
    assert [record.number for record in sender._open.records] == [2]


def test_the_same_signals_are_not_learned_from_twice():
    sender = learner(GAME, "partial", seed=0)
    sender.observe(*(seen := serve(sender, 0)))
    with pytest.raises(InputError, match="nothing to observe"):
        sender.observe(*seen)


def test_types_may_come_late_too():
    tardy, prompt, waiting = learner(GAME, "full", step=0.1), learner(GAME, "full", step=0.1), deque(TYPES * 3)
    for _ in waiting:
        tardy.propose()
    for type_ in waiting:
        tardy.observe(type_), prompt.propose(), prompt.observe(type_)
    assert tardy._strategy.state() == prompt._strategy.state() and tardy.bound() is None


def test_a_learner_with_unanswered_proposals_can_be_pickled():
    sender = learner(GAME, "partial", "thompson", seed=0)
    waiting = [serve(sender, now) for now in range(3)]
    copy = pickle.loads(pickle.dumps(sender))
    copy.observe(*through_json(waiting[1]))
    assert (copy.rounds, sender.rounds) == (1, 0)


@pytest.mark.parametrize(
    "model, feedback, name",
    [
        ("subscribers", "full", "ogd"),
        *(("subscribers", "partial", name) for name in PARTIAL),
        ("syndicate", "reporting", "ftrl"),
        ("syndicate", "reporting", "menu-gradient"),
    ],
)
def test_threads_share_a_learner(model, feedback, name, tmp_path):
    game = load(model)
    sender = learner(game, feedback, name)

    def play(now):
        if feedback == "partial":
            sender.observe(*serve(sender, now))
            return
        types = {player.name: player.types[now % len(player.types)] for player in game.receivers}
        policy = sender.propose()
        policy.draw(game.states[0], *[types] * (feedback == "reporting"))
        sender.observe(types)
        if now % 8 == 0:
            sender.save(tmp_path / "sender.json")

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(play, range(24)))
    assert (sender.rounds, len(sender._open)) == (24, 0)
