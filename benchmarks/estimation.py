"""`estimate` on a million rows, against only counting those rows with the csv module."""

import csv
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
from pandas import read_csv

from measuring import heading, row, seconds, timed
from persuasion_dsl import estimate, load

ADVERT = {
    "suits": {"weak": 0.15, "fair": 0.4, "strong": 0.45},
    "disappoints": {"weak": 0.74, "fair": 0.16, "strong": 0.1},
}
VISITS = {"weak,ignore": 0.59, "fair,ignore": 0.19, "fair,buy": 0.03, "strong,ignore": 0.06, "strong,buy": 0.13}
ROWS = 1_000_000


def count_rows(path):
    with path.open(newline="") as file:
        return Counter(map(tuple, csv.reader(file)))


def main():
    game, rows = load("advertising"), np.random.default_rng(0).choice(list(VISITS), ROWS, p=list(VISITS.values()))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "visits.csv"
        path.write_text("\n".join(["message,buyer", *rows]))
        frame = read_csv(path)
        estimate(game, frame[:100], ADVERT)  # so that imports are not timed
        baseline = timed(count_rows, path)[1]
        heading("A million rows", "`estimate`", "Ratio to counting the file's rows")
        for name, log in (("in a file", path), ("in a DataFrame", frame)):
            taken = timed(estimate, game, log, ADVERT)[1]
            row(name, seconds(taken), f"{taken / baseline:.1f}×")


if __name__ == "__main__":
    main()
