"""The variables and rows of the persuasive polytope."""

from ..families import Family

SIGNAL = Family(
    "signal",
    ("receiver", "state", "signal"),
    "The chance that a receiver hears a signal in a state. A signal recommends one action to each type, in order.",
    "signal[r, θ, s] ≥ 0",
    r"\varphi^r_\theta(s) \geq 0",
)
PUBLIC_SIGNAL = Family(
    "signal",
    ("state", "signal"),
    "The chance of a public signal in a state. It recommends one action to each type of each receiver, in order.",
    "signal[θ, s] ≥ 0",
    r"\varphi_\theta(s) \geq 0",
)
JOINT = Family(
    "joint",
    ("state", "signals"),
    "The chance of a profile of signals, one per receiver, in a state.",
    "joint[θ, s₁…sₙ] ≥ 0",
    r"\phi_\theta(s_1, \dots, s_n) \geq 0",
)
TOTAL = Family(
    "total",
    ("receiver", "state"),
    "In each state a receiver hears exactly one signal.",
    "Σ_s signal[r, θ, s] = 1",
    r"\sum_s \varphi^r_\theta(s) = 1",
)
PUBLIC_TOTAL = Family(
    "total", ("state",), "In each state one signal is sent.", "Σ_s signal[θ, s] = 1", r"\sum_s \varphi_\theta(s) = 1"
)
MARGINAL = Family(
    "marginal",
    ("receiver", "state", "signal"),
    "What a receiver hears is its part of the joint draw.",
    "Σ {joint[θ, s₁…sₙ] : s_r = s} = signal[r, θ, s]",
    r"\sum_{s_1, \dots, s_n : s_r = s} \phi_\theta(s_1, \dots, s_n) = \varphi^r_\theta(s)",
)
OBEDIENCE = Family(
    "obedience",
    ("receiver", "signal", "type", "deviation"),
    "After each signal, no type gains by playing another action than the one recommended to it.",
    "Σ_θ prior(θ) · signal[r, θ, s] · (u_rk(s_k, θ) − u_rk(a, θ)) ≥ 0",
    r"\sum_\theta \mu_\theta \, \varphi^r_\theta(s) \, (u^r_k(s_k, \theta) - u^r_k(a, \theta)) \geq 0",
    "type",
)
SENDER_UTILITY = Family(
    "sender_utility",
    (),
    "The sender's expected utility when every type follows its recommendation.",
    "Σ_θ prior(θ) Σ_s P(s | θ) · E_types f_θ(the actions that s recommends)",
    r"\sum_\theta \mu_\theta \sum_s \phi_\theta(s) \, \mathrm{E}_k f_\theta(s_k)",
)
