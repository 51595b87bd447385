"""The variables and rows of the pricing problem."""

from ..families import Family

POSTERIOR = Family(
    "posterior", ("state",), "The belief that a new signal leads to.", "posterior[θ] ≥ 0", r"\xi_\theta \geq 0"
)
CHOSEN = Family(
    "chosen",
    ("receiver", "type", "action"),
    "Whether the new signal recommends an action to a type.",
    "chosen[r, k, a] ∈ {0, 1}",
    r"z^r_k(a) \in \{0, 1\}",
)
PART = Family(
    "part",
    ("receiver", "type", "action", "state"),
    "The posterior if the action is chosen, and otherwise 0.",
    "part[r, k, a, θ] ≥ 0",
    r"x^r_k(a, \theta) \geq 0",
)
BELIEF = Family("belief", (), "A posterior sums to 1.", "Σ_θ posterior[θ] = 1", r"\sum_\theta \xi_\theta = 1")
SPLIT = Family(
    "split",
    ("receiver", "type", "state"),
    "Each type's actions share the posterior.",
    "Σ_a part[r, k, a, θ] = posterior[θ]",
    r"\sum_a x^r_k(a, \theta) = \xi_\theta",
)
WHOLE = Family(
    "whole",
    ("receiver", "type", "action"),
    "The chosen action takes all of it.",
    "Σ_θ part[r, k, a, θ] = chosen[r, k, a]",
    r"\sum_\theta x^r_k(a, \theta) = z^r_k(a)",
)
RESPONSE = Family(
    "best_response",
    ("receiver", "type", "action", "deviation"),
    "The chosen action is a best response. Where types weigh the states in their own ways, u includes the weights.",
    "Σ_θ part[r, k, a, θ] · (u_rk(a, θ) − u_rk(b, θ)) ≥ 0",
    r"\sum_\theta x^r_k(a, \theta) \, (u^r_k(a, \theta) - u^r_k(b, \theta)) \geq 0",
    "type",
)
KNOWN = Family(
    "known",
    ("signal",),
    "The signal differs from one that the pool has already priced.",
    "Σ_rk chosen[r, k, s_rk] ≤ the number of types − 1",
    r"\sum_{r, k} z^r_k(s^r_k) \leq K - 1",
)
SURPLUS = Family(
    "surplus",
    (),
    "What the posterior is worth to the sender, less its cost at the pool's prices y for states and λ for bounds.",
    "Σ_θ posterior[θ] · (E_types f_θ(the chosen actions) − y(θ) − λ · E_types outcomes_θ)",
    r"\sum_\theta \xi_\theta \, (\mathrm{E}_k f_\theta(z_k) - y_\theta - \lambda \cdot \mathrm{E}_k o_\theta(z_k))",
)

CASE = Family(
    "case",
    ("types", "case", "state"),
    "The posterior if the chosen actions of these types fall in a case, and otherwise 0.",
    "case[k, c, θ] ≥ 0",
    r"w_k(c, \theta) \geq 0",
)
IN_CASE = Family(
    "in_case",
    ("types", "case"),
    "Whether the number who act, or their total weight, lies in a run that the sender values alike.",
    "in_case[k, c] ∈ {0, 1}",
    r"b_k(c) \in \{0, 1\}",
)
ONE_CASE = Family(
    "one_case",
    ("types", "case"),
    "The run that holds the count takes all of the posterior.",
    "Σ_θ case[k, c, θ] = in_case[k, c]",
    r"\sum_\theta w_k(c, \theta) = b_k(c)",
)
CASES = Family(
    "cases",
    ("types", "state"),
    "The cases share the posterior.",
    "Σ_c case[k, c, θ] = posterior[θ]",
    r"\sum_c w_k(c, \theta) = \xi_\theta",
)
COUNT = Family(
    "count",
    ("types", "side", "state"),
    "The number who act lies between the ends of its run. For a sender of totals, each action has its weight.",
    "Σ_c least(c) · case[k, c, θ] ≤ Σ_r part[r, k_r, act, θ] ≤ Σ_c most(c) · case[k, c, θ]",
    r"\sum_c l_c \, w_k(c, \theta) \leq \sum_r x^r_{k_r}(1, \theta) \leq \sum_c m_c \, w_k(c, \theta)",
)
AGREES = Family(
    "agrees",
    ("types", "receiver", "action", "state"),
    "A case is a profile of actions, and holds just when they are chosen.",
    "Σ {case[k, c, θ] : c_r = a} = part[r, k_r, a, θ]",
    r"\sum_{c : c_r = a} w_k(c, \theta) = x^r_{k_r}(a, \theta)",
)
TALLY = Family(
    "tally",
    ("receiver", "type", "action", "count", "state"),
    "A type's part, times the chance that this many of the earlier receivers act.",
    "tally[r, k, a, n, θ] ≥ 0",
    r"t^r_k(a, n, \theta) \geq 0",
)
TALLIED = Family(
    "tallied",
    ("receiver", "type", "action", "state"),
    "Some number of the earlier receivers act.",
    "Σ_n tally[r, k, a, n, θ] = part[r, k, a, θ]",
    r"\sum_n t^r_k(a, n, \theta) = x^r_k(a, \theta)",
)
CARRIED = Family(
    "carried",
    ("receiver", "type", "count", "state"),
    "Each receiver adds its action to the count that it was handed.",
    "Σ_a tally[r, k, a, n, θ] = Σ_j P(j | θ) Σ_a tally[r − 1, j, a, n − a, θ]",
    r"\sum_a t^r_k(a, n, \theta) = \sum_j \Pr(j | \theta) \sum_a t^{r-1}_j(a, n - a, \theta)",
)
