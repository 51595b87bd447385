"""Formulas of one posterior mean, beside the same models with a grid of actions or types in place of the formula."""

from equilibria import whole_command
from measuring import heading, row, seconds

# The model with a formula, its settings, and what its twin on a grid needs besides, if that is small enough to run.
CASES = [
    ("censorship", {"qualities": 1_000}, {"costs": 500}),
    ("censorship", {"qualities": 10_000}, None),
    ("lobbying", {"steps": 1_000}, {}),
    ("lobbying", {"steps": 10_000, "alignment": 0.7}, None),
]


def whole_process(model, settings):
    return whole_command(model, *(f"--set={name}={value}" for name, value in settings.items()))


def main():
    heading("Instance", "Formula", "Memory", "Grid", "Ratio", "Grid's error")
    for model, settings, more in CASES:
        value, taken, megabytes = whole_process(f"smooth_{model}", settings)
        against = ["not run", "", ""]
        if more is not None:
            rough, slow, _ = whole_process(model, settings | more)
            against = [seconds(slow), f"{slow / taken:.1f}×", f"{abs(rough - value):.1g}"]
        name = ", ".join([f"`smooth_{model}`", *(f"{key} {size:,}" for key, size in settings.items())])
        row(name, seconds(taken), f"{megabytes:,.0f} MB", *against)


if __name__ == "__main__":
    main()
