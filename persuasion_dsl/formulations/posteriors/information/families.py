"""The variables and rows that charge a scheme for its information."""

from dataclasses import replace

from ...families import Family
from ...signals.families import SENDER_UTILITY

SIGNAL_INFORMATION = Family(
    "signal_information",
    ("signal",),
    "At least a signal's chance times the relative entropy of its posterior from the prior, in nats.",
    "signal_information[s] ≥ 0",
    r"h(s) \geq 0",
)
TANGENT = Family(
    "information_tangent",
    ("signal", "number"),
    "A signal's information is at least its tangent at a posterior p, with equality if p is the signal's own.",
    "signal_information[s] ≥ Σ_θ prior(θ) · signal[θ, s] · log(p(θ) / prior(θ))",
    r"h(s) \geq \sum_\theta \mu_\theta \, \varphi_\theta(s) \log (p_\theta / \mu_\theta)",
)
UNINFORMATIVE = Family(
    "uninformative",
    ("signal", "state"),
    "No information is allowed, so a signal is as likely in each state as in the first that can occur.",
    "signal[θ, s] = signal[θ₁, s]",
    r"\varphi_\theta(s) = \varphi_{\theta_1}(s)",
)
NET_UTILITY = replace(
    SENDER_UTILITY,
    meaning="The sender's expected utility when every type obeys, less the cost of the information.",
    text=f"{SENDER_UTILITY.text} − cost · Σ_s signal_information[s] + a constant",
    latex=SENDER_UTILITY.latex + r" - \kappa \sum_s h(s) + \text{constant}",
)
