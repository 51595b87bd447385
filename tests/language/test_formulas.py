import math
from fractions import Fraction

import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

from persuasion_dsl import InputError, LimitError, loads
from persuasion_dsl.language.formulas.arithmetic import Arithmetic, exact
from persuasion_dsl.language.formulas.parser import parse
from persuasion_dsl.language.formulas.symbolic import as_text, from_sympy, to_sympy


def value(text, **names):
    arithmetic = Arithmetic()
    return arithmetic.stored(arithmetic.evaluate(parse(text), names)), arithmetic.rounded


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0.1 + 0.2", "3/10"),
        ("30%", "3/10"),
        ("12,5 %", "1/8"),
        ("0,3", "3/10"),
        ("2^3^2", 512),
        ("-2^2", -4),
        ("1 + 2^3 * 2", 17),
        ("2**-2", "1/4"),
        ("sqrt(9/4)", "3/2"),
        ("8^(2/3)", 4),
        ("(-1)^(10^30 + 1)", -1),
        ("1 < 2 < 2", 0),
        ("1 if 0 else 2 if 1 else 1/0", 2),
        ("floor(-1/2) + ceil(1/2)", 0),
        ("exp(0) + log(1)", 1),
        ("−3 × 2", -6),
        ("MAX(1, 01, 1e1)", 10),
    ],
)
def test_exact_values(text, expected):
    assert value(text) == (Fraction(expected), False)


def test_irrational_values_are_flagged_and_keep_their_ties():
    assert value("sqrt(2)")[0] == pytest.approx(math.sqrt(2), abs=1e-15)
    assert value("sqrt(2)^2 - 2") == (0, True)
    assert value("log(8) / log(2) == 3") == (1, True)
    assert value("floor(log(1000) / log(10))") == (3, True)
    assert value("0.95^2000")[0] == pytest.approx(0.95**2000, rel=1e-12)


def test_names_mean_what_the_model_says():
    assert value("E + I * S - gamma / lambda", E=1, I=2, S=3, gamma=4, **{"lambda": 2}) == (5, False)


def test_python_floats_mean_what_was_typed():
    assert [exact(x) for x in (0.3, 1 / 3, 0.1 + 0.2, 1e-11)] == [Fraction(t) for t in ("3/10", "1/3", "3/10", "1e-11")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("__import__('os').system('true')", "unknown function"),
        ("(x).real", "expected an operator"),
        ("[1][0]", "expected a number or a name"),
        ("2 x", r"multiply with \*"),
        ("x = 1", "compare with =="),
        ("7 % 2", "no remainder"),
        ("1,000", "could mean 1.000 or 1000"),
        ("1 / (2 - 2)", "divides by zero"),
        ("sqrt(-1)", "negative"),
        ("log(0)", "logarithm"),
        ("sqr(2)", "did you mean 'sqrt'"),
        ("(1", r"expected '\)'"),
    ],
)
def test_errors(text, cause):
    with pytest.raises(InputError, match=cause):
        value(text, x=1)


@pytest.mark.parametrize(
    "text",
    ["9**9**9**9", "1e999999999", "exp(exp(exp(9)))", "(" * 99 + "1" + ")" * 99, "-" * 999 + "1", "1+" * 10**6],
    ids=range(6),
)
def test_limits(text):
    with pytest.raises(LimitError):
        value(text)


def compound(parts):
    return st.one_of(
        st.builds(
            "({} {} {})".format, parts, st.sampled_from(["+", "-", "*", "<", "<=", "==", "!=", "and", "or"]), parts
        ),
        st.builds("{} - {} * {}".format, parts, parts, parts),
        st.builds("({} if {} else {})".format, parts, parts, parts),
        st.builds("{}({}, {})".format, st.sampled_from(["min", "max"]), parts, parts),
        st.builds(str.format, st.sampled_from(["abs({})", "(not {})", "-{}", "({})**2", "floor({} * y)"]), parts),
    )


FORMULAS = st.recursive(st.sampled_from(["x", "y", "0", "1", "2"]), compound, max_leaves=6)


@settings(max_examples=120)
@given(FORMULAS, st.integers(-2, 2), st.fractions(-2, 2, max_denominator=3))
def test_agrees_with_python_and_sympy(text, x, y):
    ours = value(text, x=x, y=y)[0]
    assert ours == eval(text, {"x": x, "y": y, "floor": math.floor})
    expression = to_sympy(parse(text))
    assert expression.subs({"x": x, "y": sympy.Rational(y.numerator, y.denominator)}).doit() == ours
    assert Arithmetic().evaluate(from_sympy(expression), {"x": x, "y": y}) == ours


TOKENS = [
    *"()+-*/^%,.<>=e 019x",
    "**",
    " if ",
    " else ",
    " not ",
    " and ",
    "exp(",
    "log(",
    "sqrt(",
    "max(",
    "1e308",
    "9" * 30,
    "²",
    "٣",
]


@settings(max_examples=1500)
@given(st.lists(st.sampled_from(TOKENS), max_size=14).map("".join) | st.text(max_size=12))
def test_any_text_is_a_number_or_our_error(text):
    try:
        tree = parse(text)
        assert isinstance(value(text, **dict.fromkeys(tree.names(), 2))[0], Fraction)
    except InputError as error:
        assert str(error)


@pytest.mark.parametrize("name", ["Premium ($)", "2022", "if", "m^2 – net", "a`b", "0 to 5", "2 * x"])
def test_any_name_may_stand_in_backticks(name):
    text = "2*`{}` + 1".format(name.replace("`", "``"))
    assert value(text, **{name: Fraction(3)}) == (7, False)
    assert (expression := to_sympy(parse(text))) == 2 * sympy.Symbol(name) + 1
    assert from_sympy(expression).names() == {name}
    assert as_text(expression) == text


def test_backticks_may_stand_on_either_side_of_a_point():
    assert parse("others.`unit price` + `New York`.price").names() == {"others.unit price", "New York.price"}


def test_misplaced_backticks_are_explained():
    with pytest.raises(InputError, match="one at each end"):
        parse("`unit cost - 1")
    with pytest.raises(InputError, match="line 1: .*put quotes around a formula that starts with a backtick"):
        loads("sender: {utility: `unit cost`}")
