"""Everything that a problem may use, and that some method, learner, shortcut or verifier might overlook.

A new construct gets a Feature here and a line in `Problem.features`. It is then refused everywhere until a `Support`
lists it. Do not add it to one of the sets at the end, since that would grant it to code that has never seen it.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Feature:
    """Something that a problem may use."""

    label: str  # its name in the manual's table
    words: str  # in a refusal
    way_round: str  # how a user can do without it
    place: str = field(default="", compare=False)  # where one problem uses it

    def at(self, place: str) -> Feature:
        """The same feature, with the place that a refusal should name."""
        return replace(self, place=place)


PRIVATE_SIGNALS = Feature("private", "private signals", "use public signals or type reporting")
PUBLIC_SIGNALS = Feature("public", "public signals", "use private signals")
TYPE_REPORTING = Feature("reporting", "type reporting", "use private or public signals")

INTERACTION = Feature("interaction", "receivers who affect each other", "let no utility name another receiver")
BELIEFS = Feature("beliefs", "receivers with beliefs of their own", "remove `belief`")
INFORMATIVE_TYPES = Feature("informative types", "types that are signals of the state", "give each type one prior")
CORRELATED_TYPES = Feature("profiles", "correlated types", "remove `profiles`")
TYPED_SENDER = Feature(
    "typed sender", "a sender whose utility depends on the types", "leave the types out of the sender's utility"
)
IRRATIONAL_DATA = Feature(
    "irrational data",
    "data that are irrational, or too long to keep as fractions",
    "round the data in the model (look for sqrt, exp, log or a power)",
)

POSTERIOR_PAYOFF = Feature("posterior", "a payoff or a bound on the posterior", "remove `posterior`")
POSTERIOR_OUTCOME = Feature("posterior outcome", "an outcome that is a formula of the posterior", "remove that outcome")
SEVERAL_POSTERIORS = Feature(
    "several posteriors",
    "a formula of the posterior with private signals to several receivers, or with menus",
    "use public signals, so that there is one posterior",
)

MARGIN = Feature("margin", "a margin", "leave out --margin")
REPORT_MARGIN = Feature("report margin", "a report margin", "leave out --report-margin")
OUTCOME_BOUNDS = Feature("bounds", "a bounded outcome", "remove `at_least` and `at_most` to have the outcome reported")

FEW_SIGNALS = Feature("few signals", "a limit on the number of signals", "leave out --signals")
CREDIBILITY = Feature("credibility", "a sender who may not keep to its scheme", "leave out --credibility")
AMBIGUITY = Feature("ambiguity", "an uncertain prior on the types", "leave out --ambiguity")
REGRET = Feature("regret", "the least regret as the aim", "leave out --regret")
PRICES = Feature("prices", "prices for information", "leave out --prices")

# What the caller needs of a program, whatever the problem.
CERTIFICATE = Feature("certificate", "an exact proof", "leave out --exact")
ADDED_ROWS = Feature("added rows", "a user's own rows", "pass the game to `solve`")
ALL_ROWS = Feature("all rows", "a learner's need for every row", "choose another learner")

SIGNALS = frozenset({PRIVATE_SIGNALS, PUBLIC_SIGNALS})
ANY_SIGNALS = SIGNALS | {TYPE_REPORTING}
GAME_DATA = frozenset({BELIEFS, INFORMATIVE_TYPES, CORRELATED_TYPES, TYPED_SENDER, IRRATIONAL_DATA})
CONSTRAINTS = frozenset({MARGIN, OUTCOME_BOUNDS})
POSTERIORS = frozenset({POSTERIOR_PAYOFF, POSTERIOR_OUTCOME})
ASSUMPTIONS = frozenset({FEW_SIGNALS, CREDIBILITY, AMBIGUITY, REGRET, PRICES})
USES = frozenset({CERTIFICATE, ADDED_ROWS, ALL_ROWS})

# Every feature, in the order of the manual's table.
FEATURES = tuple(value for value in globals().copy().values() if isinstance(value, Feature))
