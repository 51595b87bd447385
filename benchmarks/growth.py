"""How time and memory grow at ten times the usual size, and what it costs to refuse a model past a limit."""

import tempfile
import tracemalloc
from pathlib import Path

from instances import anonymous
from measuring import alone, heading, peak_megabytes, row, seconds, timed
from persuasion_dsl import LimitError, load, loads, solve

VOTERS = "states: [a, b]\nreceivers: {v: {count: %s, actions: [no, yes], utility: {no: 0, yes: [1, -2]}}}\nsender: %s"


def written(folder, name, text):
    (Path(folder) / name).write_text(text)
    return Path(folder) / name


def model_file(folder, size):
    lines = [f"  v{at}: {{actions: [no, yes], utility: {{no: 0, yes: [1, -{at} / 7]}}}}" for at in range(size)]
    path = written(
        folder, "model.yaml", "\n".join(["states: [a, b]", "sender: {anonymous: count}", "receivers:", *lines])
    )
    return lambda: load(path)


def edge_list(folder, size):
    written(folder, "edges.csv", "".join(f"v{at // 5 + 1},v{at // 5 + at % 5 + 2},1.5\n" for at in range(size)))
    path = written(folder, "model.yaml", VOTERS % (size // 5 + 6, "{network: {edges: edges.csv}}"))
    return lambda: load(path)


def solving(build):
    def prepare(folder, size):
        game = build(size)
        return lambda: solve(game)

    return prepare


JOBS = {
    "read a model file of N receivers": (model_file, 500),
    "read an edge list of N rows": (edge_list, 2_000),
    "solve a quota of N receivers": (solving(lambda size: anonymous(size, "count >= 0.8 * n")), 100),
}
REFUSALS = {
    "aliases that expand to 10^12 values": "a0: &a0 [x]\n"
    + "".join(f"a{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 10)}]\n" for i in range(1, 13)),
    "a product with 2^40 terms": VOTERS
    % (40, "{supermodular: " + "*".join(f"(1 + v{at})" for at in range(1, 41)) + "}"),
    "a long formula for 10,000 counts": VOTERS % (10_000, "{anonymous: " + " + ".join(["count / 7"] * 5000) + "}"),
}


def measure(name, factor):
    prepare, size = JOBS[name]
    with tempfile.TemporaryDirectory() as folder:
        prepare(folder, 50)()
        taken = timed(prepare(folder, size * factor))[1]
        job = prepare(folder, size * factor)
        tracemalloc.start()
        job()
        return taken, tracemalloc.get_traced_memory()[1] / 1e6


def refusal(name):
    def refused():
        try:
            solve(loads(REFUSALS[name]))
        except LimitError:
            return True

    done, taken = timed(refused)
    assert done
    return taken, peak_megabytes()


def main():
    heading("Job", "N", "Time", "At 10 N", "Python's peak memory", "At 10 N")
    for name, (_, size) in JOBS.items():
        (time, memory), (more_time, more_memory) = alone(measure, name, 1), alone(measure, name, 10)
        row(
            name,
            f"{size:,}",
            seconds(time),
            f"{more_time / time:.1f}×",
            f"{memory:.1f} MB",
            f"{more_memory / memory:.1f}×",
        )
    heading("Refused", "Time", "Peak memory of the process")
    for name in REFUSALS:
        taken, memory = alone(refusal, name)
        row(name, seconds(taken), f"{memory:.0f} MB")
