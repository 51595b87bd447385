"""The variables and rows of the program over means. In public there is one channel, which no index names."""

from dataclasses import replace

from ..families import Family

MASS = Family(
    "mass",
    ("receiver", "signal"),
    "The chance of a signal. A signal recommends one action to each type that hears it, in order.",
    "mass[s] ≥ 0",
    r"q_s \geq 0",
)
MOMENT = Family(
    "moment",
    ("receiver", "signal"),
    "A signal's chance times the posterior mean of the feature w after it.",
    "moment[s] ≥ 0",
    r"z_s \geq 0",
)
MASS_UP_TO = Family(
    "mass_up_to",
    ("receiver", "signal"),
    "The total mass of a signal and of those with lower means.",
    "mass_up_to[s] ≥ 0",
    r"Q_s \geq 0",
)
MOMENT_UP_TO = Family(
    "moment_up_to",
    ("receiver", "signal"),
    "The total moment of the same signals.",
    "moment_up_to[s] ≥ 0",
    r"Z_s \geq 0",
)
RUNNING = Family(
    "running_total",
    ("receiver", "signal", "of"),
    "Each running total is the one before plus the signal's own part.",
    "mass_up_to[s] = mass_up_to[s − 1] + mass[s],  and likewise for moments",
    r"Q_s = Q_{s-1} + q_s, \quad Z_s = Z_{s-1} + z_s",
)
TOTAL = Family(
    "total",
    ("receiver", "of"),
    "One signal is always sent, and the posterior means average to the prior's.",
    "mass_up_to[last] = 1,  moment_up_to[last] = E[w]",
    r"Q_S = 1, \quad Z_S = \mathrm{E}[w]",
)
FACET = Family(
    "wall",
    ("receiver", "signal", "type", "deviation"),
    "A signal's mean stays between its two walls. Beyond a wall, this type would deviate to this action.",
    "lower(s) · mass[s] ≤ moment[s] ≤ upper(s) · mass[s]",
    r"\ell_s \, q_s \leq z_s \leq u_s \, q_s",
)
CEILING = Family(
    "ceiling",
    ("receiver", "signal"),
    "A signal with no upper wall still has a mean of at most 1.",
    "moment[s] ≤ mass[s]",
    r"z_s \leq q_s",
)
SPREAD = Family(
    "spread",
    ("receiver", "signal", "state"),
    "The lowest signals have no lower a mean than the lowest states of the same total chance. This is the tangent of "
    "that bound at one state.",
    "moment_up_to[s] − w(θ) · mass_up_to[s] ≥ −E[max(0, w(θ) − w)]",
    r"Z_s - w_\theta \, Q_s \geq -\mathrm{E}[\max(0, w_\theta - w)]",
)
SENDER_UTILITY = Family(
    "sender_utility",
    (),
    "The sender's expected utility when every type follows its recommendation. After each signal it is affine in w.",
    "Σ_s intercept(s) · mass[s] + slope(s) · moment[s]",
    r"\sum_s a_s \, q_s + b_s \, z_s",
)

IN_PUBLIC = {
    family: replace(family, axes=family.axes[1:])
    for family in (MASS, MOMENT, MASS_UP_TO, MOMENT_UP_TO, RUNNING, TOTAL, CEILING, SPREAD)
}
