"""The variables and rows of the Bayes correlated equilibrium."""

from ..families import Family

JOINT = Family(
    "joint",
    ("state", "signals"),
    "The chance of a profile of signals in a state. A signal recommends an action to each of a receiver's types. "
    "For a group that is counted, the profile says only how many hear each.",
    "joint[θ, s₁…sₙ] ≥ 0",
    r"\phi_\theta(s_1, \dots, s_n) \geq 0",
)
TOTAL = Family(
    "total",
    ("state",),
    "In each state one profile of signals is sent.",
    "Σ_s joint[θ, s₁…sₙ] = 1",
    r"\sum_s \phi_\theta(s_1, \dots, s_n) = 1",
)
OBEDIENCE = Family(
    "obedience",
    ("receiver", "signal", "type", "deviation"),
    "After its own signal, no type gains by another action while the others obey. The mean is over the others' types.",
    "Σ_θ Σ {joint[θ, s₁…sₙ] : s_r = s} · prior(θ) · E[u_rk(s_k, others, θ) − u_rk(a′, others, θ)] ≥ 0",
    r"\sum_\theta \sum_{s : s_r} \mu_\theta \, \phi_\theta(s) \,"
    r" \mathrm{E}[u^r_k(s_{r,k}, a_{-r}, \theta) - u^r_k(a', a_{-r}, \theta)] \geq 0",
    "type",
)
PUBLIC_OBEDIENCE = Family(
    "obedience",
    ("receiver", "signal", "type", "deviation", "signals"),
    "Everybody hears the whole profile of signals, and no type gains by another action while the others obey.",
    "Σ_θ joint[θ, s₁…sₙ] · prior(θ) · E[u_rk(s_k, others, θ) − u_rk(a′, others, θ)] ≥ 0",
    r"\sum_\theta \mu_\theta \, \phi_\theta(s) \,"
    r" \mathrm{E}[u^r_k(s_{r,k}, a_{-r}, \theta) - u^r_k(a', a_{-r}, \theta)] \geq 0",
    "type",
)
SENDER_UTILITY = Family(
    "sender_utility",
    (),
    "The sender's expected utility when everybody obeys, averaged over their types.",
    "Σ_θ Σ_s prior(θ) · joint[θ, s₁…sₙ] · E[f_θ(actions)]",
    r"\sum_{\theta, s} \mu_\theta \, \phi_\theta(s) \, \mathrm{E} f_\theta(a)",
)
