import contextlib
import dataclasses
import hashlib
import json
import shutil

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from learner_cases import GAME, LEARNERS, OPPOSED, STORED, drive
from persuasion_dsl import InputError, ModelWarning, learn, learner, load, loads, resume, verify
from persuasion_dsl.formulations.signals import program as persuasion
from persuasion_dsl.language.game import scaled
from persuasion_dsl.online.learners import action_hedge
from persuasion_dsl.online.minimisers import barrier
from persuasion_dsl.online.simulation import learning as simulation
from persuasion_dsl.policies.json_form import policy_json
from random_games import random_game
from support import voters

EVERY_LEARNER = [*LEARNERS, ("reporting", "ogd")]


@contextlib.contextmanager
def other_decompositions(seed):
    """Equally valid answers: the vectors of each singular value or eigenvalue, 0 included, are flipped and rotated."""
    rng, svd, eigh = np.random.default_rng(seed), np.linalg.svd, np.linalg.eigh

    def turn(values):
        labels = np.cumsum(np.abs(np.diff(values, prepend=values[:1])) > 1e-12 * np.abs(values).max(initial=0))
        square = rng.normal(size=(len(values), len(values))) * (labels == labels[:, None])
        return np.linalg.qr(square)[0] * rng.choice([-1, 1], len(values))

    def other_svd(matrix, full_matrices=True):
        left, values, right = svd(matrix, full_matrices=full_matrices)
        size, rank = len(values), np.count_nonzero(values > 1e-12)
        both = turn(values)
        left[:, :size], right[:size] = left[:, :size] @ both, both.T @ right[:size]
        right[rank:] = turn(np.zeros(len(right) - rank)) @ right[rank:]
        assert left[:, :size] * values @ right[:size] == pytest.approx(matrix, abs=1e-7)
        return left, values, right

    def other_eigh(matrix):
        values, vectors = eigh(matrix)
        return values, vectors @ turn(values)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(np.linalg, "svd", other_svd)
        patch.setattr(np.linalg, "eigh", other_eigh)
        yield


def reverse_lists(monkeypatch):
    """Signals, and so the program's columns, and vertices come in the opposite order."""
    channels, vertices = persuasion.usable_signals, action_hedge.list_vertices

    def other_channels(*arguments):
        found = channels(*arguments)
        cells = [dataclasses.replace(own.cells, usable=own.cells.usable[::-1]) for own in found]
        return [dataclasses.replace(own, signals=own.signals[::-1], cells=kept) for own, kept in zip(found, cells)]

    def other_vertices(*arguments):
        points, complete = vertices(*arguments)
        return points[::-1], complete

    monkeypatch.setattr(persuasion, "usable_signals", other_channels)
    monkeypatch.setattr(action_hedge, "list_vertices", other_vertices)


def move_origin(monkeypatch):
    """Another point inside the polytope, as another version of a solver might find."""
    interior = barrier._relative_interior

    def other(facets, sides, flats, levels, solver):
        origin, slack = interior(facets, sides, flats, levels, solver)
        move = np.linalg.svd(np.vstack([flats, facets[~slack]]))[2][-1]
        return origin + move * 0.5 * (facets @ origin - sides)[slack].min() / np.abs(facets @ move).max(), slack

    monkeypatch.setattr(barrier, "_relative_interior", other)


def rewrite(path, change, **head):
    saved = json.loads(path.read_text()) | head
    change(saved["content"])
    saved["checksum"] = hashlib.sha256(json.dumps(saved["content"], sort_keys=True).encode()).hexdigest()
    path.write_text(json.dumps(saved))


def payoffs(policy):
    return [policy.scaled_value(tuple(row)) for row in scaled(policy.game).profiles[0].tolist()]


def is_persuasive(policy):
    value = scaled(policy.game).in_user_units(policy.scaled_value())
    return verify(policy.game, policy_json(policy, False) | {"value": float(value)})


def state_of(sender, tmp_path):
    sender.save(tmp_path / "state")
    return json.loads((tmp_path / "state").read_text())["content"]["learner"]["state"]


def values(entries):
    return [entry["value"] for entry in entries]


@pytest.mark.parametrize(("feedback", "name"), EVERY_LEARNER)
@settings(max_examples=4)
@given(seed=st.integers(0, 10**6))
def test_other_decompositions_resume_to_the_same_rounds(feedback, name, tmp_path_factory, seed):
    game, _ = random_game(seed, most_signals=64, **{"receivers": 1} if (feedback, name) == ("reporting", "ogd") else {})
    sender, path = learner(game, feedback, name, seed=seed), tmp_path_factory.mktemp("resume") / "saved"
    drive(sender, 7)
    sender.save(path)
    with other_decompositions(seed):
        assert is_persuasive(resume(game, path).propose())
        resumed = drive(resume(game, path), 4)
    assert resumed == pytest.approx(drive(sender, 4), abs=1e-5)


def test_scrible_plays_the_same_run_under_other_decompositions():
    game = voters(2, costs=(1, 2))  # Its symmetry makes singular values equal.
    with other_decompositions(0):
        other = learn(game, "partial", "scrible", rounds=40)
    assert other.expected_by_round == pytest.approx(learn(game, "partial", "scrible", rounds=40).expected_by_round)


@pytest.mark.parametrize(("feedback", "name"), LEARNERS[:3])
def test_an_open_round_survives_other_columns_and_another_order_of_vertices(feedback, name, tmp_path, monkeypatch):
    sender = learner(GAME, feedback, name, seed=0)
    drive(sender, 7)
    scheme = sender.propose()
    sender.save(tmp_path / "saved")
    reverse_lists(monkeypatch)
    resumed = resume(GAME, tmp_path / "saved")
    assert policy_json(resumed.proposal, False) == policy_json(scheme, False)
    signals = {receiver: dict(signal) for receiver, signal in scheme.draw("poor").items()}
    types = ["keen", "keen", "cool"]
    actions = [signal[type_] for signal, type_ in zip(signals.values(), types)]
    for own in (sender, resumed):
        own.observe(*[types] if feedback == "full" else ["poor", signals, actions])
    assert payoffs(resumed.propose()) == pytest.approx(payoffs(sender.propose()), abs=1e-4)


@pytest.mark.filterwarnings("ignore:.*cannot be rebuilt here")  # Whether it can depends on the solver's version.
@pytest.mark.parametrize("path", sorted(STORED.glob("checkpoint*.json")), ids=lambda path: path.name)
def test_stored_checkpoints_resume_to_persuasive_schemes(path):
    with other_decompositions(1):
        sender = resume(GAME, path)
        assert sender.rounds == 6 and is_persuasive(sender.proposal or sender.propose())


@pytest.mark.parametrize("name", ["ogd", "scrible", "action-hedge", "ftrl", "menu-gradient"])
def test_format_two_is_read_whole(name, tmp_path):
    def rounded(text):
        return json.loads(text, parse_float=lambda number: round(float(number), 6))["content"]

    with other_decompositions(2):
        resume(GAME, STORED / f"checkpoint2_{name}.json").save(tmp_path / "again")
    assert rounded((tmp_path / "again").read_text()) == rounded((STORED / f"checkpoint2_{name}.json").read_text())


@pytest.mark.parametrize("file", ["checkpoint_simulation.json", "checkpoint2_simulation.json"])
def test_a_stored_simulation_keeps_its_rounds(file, tmp_path):
    actions = json.loads((STORED / file).read_text())["content"]["run"]["actions"]
    assert learn(GAME, "partial", rounds=6, checkpoint=shutil.copy(STORED / file, tmp_path)).actions.tolist() == actions


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("other_columns", [False, True])
def test_format_one_keeps_its_losses_whatever_the_columns(other_columns, monkeypatch, tmp_path):
    if other_columns:
        reverse_lists(monkeypatch)
    paths = [STORED / f"checkpoint_{name}.json" for name in ("ogd", "action-hedge")]
    descent, hedge = (json.loads(path.read_text())["content"]["learner"]["state"] for path in paths)
    assert payoffs(resume(GAME, paths[0]).propose()) == pytest.approx(1 - np.array(descent["lifted"][-3:]), abs=1e-4)
    strategy = resume(GAME, paths[1])._strategy
    assert strategy.experts.payoffs == pytest.approx(1 - np.array(hedge["vertices"])[:, -3:], abs=1e-4)
    assert strategy.pool.hedge.totals.tolist() == hedge["totals"]


def as_format_one(sender, path):
    """Restate a scrible checkpoint in the coordinates of the learner's own decompositions."""
    bandit = sender._strategy.minimiser
    state = {
        "rounds": sender.rounds,
        "estimate": (bandit.principal_axes.T @ bandit.frame @ bandit.estimate).tolist(),
        "position": bandit.position.tolist(),
        "coordinates": bandit.decisions.digest(),
    }
    rewrite(path, lambda content: content["learner"].update(state=state), format=1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("game", [GAME, load("prosecutor"), loads(OPPOSED % 2)], ids=["model", "line", "symmetric"])
def test_scribles_learning_is_recovered_from_another_processors_bases(game, tmp_path):
    with other_decompositions(3):
        sender = learner(game, "partial", "scrible", seed=0)
        drive(sender, 30)
    sender.save(tmp_path / "saved")
    as_format_one(sender, tmp_path / "saved")
    with other_decompositions(4):
        resumed = resume(game, tmp_path / "saved")
    assert resumed.bound() == sender.bound() and drive(resumed, 5) == pytest.approx(drive(sender, 5), abs=1e-5)


def test_learning_that_is_lost_is_announced_and_added_to_the_bound(tmp_path, monkeypatch):
    sender = learner(GAME, "partial", "scrible", seed=0)
    drive(sender, 30)
    sender.propose()
    sender.save(tmp_path / "saved")
    as_format_one(sender, tmp_path / "saved")
    move_origin(monkeypatch)
    with pytest.warns(ModelWarning, match="last 30 rounds.*open round"):
        resumed = resume(GAME, tmp_path / "saved")
    assert is_persuasive(resumed.proposal)
    resumed.save(tmp_path / "saved")
    again = resume(GAME, tmp_path / "saved")
    assert again.bound() == pytest.approx(sender.bound() + 30 * scaled(GAME).unit) and "plus 30" in again.guarantee


@pytest.mark.filterwarnings("error")
def test_a_format_one_simulation_is_replayed_when_its_origin_is_gone(tmp_path, monkeypatch):
    path = shutil.copy(STORED / "interrupted_scrible.json", tmp_path)
    move_origin(monkeypatch)
    states = []
    monkeypatch.setattr(simulation, "play_batch", lambda sender, *_: states.append(state_of(sender, tmp_path)) or 1 / 0)
    with other_decompositions(5), pytest.raises(ZeroDivisionError):
        learn(GAME, "partial", "scrible", rounds=40, checkpoint=path)
    # What the writer held, multiplied out by its own basis.
    assert values(states[0]["estimate"]) == pytest.approx([-1098.4559, 444.61108, 300.35702], rel=1e-5)


def swap_actions(scheme):
    scheme["signals"]["user1"] = [["adopt", "adopt"] for _ in scheme["signals"]["user1"]]


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("ogd", lambda own: swap_actions(own["state"]["scheme"]), "not persuasive: user1 of type"),
        ("ogd", lambda own: own["state"]["losses"][0].update(value=0), "not those of its scheme"),
        ("ogd", lambda own: own["state"].pop("losses"), "it lacks 'losses'"),
        ("ogd", lambda own: own["state"]["scheme"]["draws"][0].__setitem__(0, 9), "does not list"),
        ("ogd", lambda own: own["arguments"].update(colour=1), "no setting 'colour'; upgrade"),
        ("ogd", lambda own: own["arguments"].update(name="oracle"), "no learner 'oracle'; upgrade"),
        ("ogd", lambda own: own.update(rounds=-1), "whole number"),
        ("scrible", lambda own: own["state"]["estimate"][0].update(value=float("nan")), "must be finite"),
        ("scrible", lambda own: own["state"]["estimate"].pop(), "exactly the game's 3 type profiles"),
        ("action-hedge", lambda own: swap_actions(own["state"]["experts"][0]["scheme"]), "not persuasive"),
        ("action-hedge", lambda own: own["state"].update(experts=own["state"]["experts"][:1]), "a better one"),
        ("ftrl", lambda own: own["state"]["counts"].pop(), "reports in 6 rounds"),
        ("ftrl", lambda own: own["state"]["counts"][0].update(types=["keen"] * 3), "not among the model's profiles"),
        (
            "menu-gradient",
            lambda own: own["state"]["menus"]["user1"]["cool"].update(poor={"wait": 0, "adopt": 1}),
            "not persuasive",
        ),
        ("menu-gradient", lambda own: own["state"]["squared_norms"].update(user1=-1), "at least 0"),
    ],
)
def test_a_state_that_does_not_fit_the_game_is_refused(name, change, message, tmp_path):
    path = tmp_path / "saved"
    shutil.copy(STORED / f"checkpoint2_{name}.json", path)
    rewrite(path, lambda content: change(content["learner"]))
    with pytest.raises(InputError, match=f"saved: .*{message}"):
        resume(GAME, path)


def test_a_simulation_checks_its_record_and_defaults_a_missing_setting(tmp_path):
    path = tmp_path / "saved"
    shutil.copy(STORED / "checkpoint2_simulation.json", path)
    rewrite(path, lambda content: content["learner"]["arguments"].pop("method"))
    assert learn(GAME, "partial", rounds=6, checkpoint=path).rounds == 6
    rewrite(path, lambda content: content["run"]["expected"].pop())
    with pytest.raises(InputError, match="expected utilities must have the shape"):
        learn(GAME, "partial", rounds=6, checkpoint=path)
