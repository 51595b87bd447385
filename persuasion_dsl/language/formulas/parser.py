"""Formula text to a tree. Nothing is executed.

Python's own parser would refuse names such as `lambda` or `yield`, round `0.3`, and misread `^` and `30%`.
"""

from __future__ import annotations

import re
from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any, NamedTuple, NoReturn

from persuasion_solvers.errors import InputError, LimitError

from .. import limits
from ..entries import Names, brief, clean

FUNCTIONS = ("min", "max", "abs", "sqrt", "exp", "log", "floor", "ceil")
POSTERIOR_FUNCTIONS = ("mean", "P")
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
KEYWORDS = ("and", "or", "not", "if", "else")
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
PLAIN_NAME = r"[^\W\d]\w*"
QUOTED_NAME = r"`(?:[^`]|``)++`"  # as in pandas, with a backtick of its own written twice
NAME = rf"(?:{PLAIN_NAME}|{QUOTED_NAME})"
TOKEN = re.compile(rf"\s*(?:(?P<number>{NUMBER}(?:\s*%)?)|(?P<name>{NAME}(?:\.{NAME})?)|(?P<sign>\*\*|[<>=!]=|\S))")
LITERAL = re.compile(rf"[-+]?{NUMBER}")
DECIMAL_COMMA = re.compile(r"[-+]?([0-9]+),([0-9]+)\s*%?")
TYPOGRAPHY = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">=", "≠": "!=", "^": "**"})


class Tree(NamedTuple):
    """A node of a parsed formula.

    `kind` is number, name, sum, product, negative, reciprocal, power, compare, and, or, not, if or a function. In a
    formula of the posterior it may also be mean, or P, whose value is a state's name.
    """

    kind: str
    operands: tuple[Tree, ...] = ()
    value: Any = None  # the number, the name, or a comparison's signs

    def names(self) -> set[str]:
        return {self.value} if self.kind == "name" else set().union(*(part.names() for part in self.operands))


def decimal(text: str) -> Fraction:
    """The exact value of a decimal literal, within the limit on magnitudes."""
    digits, _, exponent = text.lower().partition("e")
    if (
        len(digits) > 2 * limits.MAGNITUDE_DIGITS
        or len(exponent) > 5
        or abs(int(exponent or 0)) > 2 * limits.MAGNITUDE_DIGITS
    ):
        raise too_large()
    return Fraction(text)


def too_large() -> LimitError:
    return LimitError(
        f"a number is past the limit of 1e±{limits.MAGNITUDE_DIGITS}; change the units, or take logarithms"
    )


def decimal_point(text: str) -> str:
    """The text with a decimal comma made a point. `0,3` can only be 0.3, but `1,000` is ambiguous and is refused."""
    match = DECIMAL_COMMA.fullmatch(text)
    if match is None:
        return text
    if len(match[2]) == 3 and match[1][0] != "0" and len(match[1]) <= 3:
        raise InputError(
            f"{brief(text)} could mean {text.replace(',', '.')} or {text.replace(',', '')}; write one of those"
        )
    return text.replace(",", ".")


def _plain_signs(text: str) -> str:
    """The formula with signs such as × spelt in ASCII, except in backticks."""
    parts = re.split(f"({QUOTED_NAME})", clean(text))
    return "".join(part if at % 2 else part.translate(TYPOGRAPHY) for at, part in enumerate(parts))


def _unquoted(name: str) -> str:
    return re.sub(QUOTED_NAME, lambda quoted: quoted[0][1:-1].replace("``", "`").strip(), name)


def quoted_names(text: str) -> list[str]:
    """The names that a formula puts in backticks."""
    return [_unquoted(name) for name in re.findall(QUOTED_NAME, clean(text))]


def written_name(name: str) -> str:
    """A name as a formula has to spell it."""
    plain = re.fullmatch(rf"{PLAIN_NAME}(\.{PLAIN_NAME})?", name) and name not in KEYWORDS
    return name if plain else f"`{name.replace('`', '``')}`"


@lru_cache(maxsize=1024)
def parse(text: str, of_posterior: bool = False) -> Tree:
    """A formula's tree. Raises an InputError that says where the text goes wrong."""
    if len(text) > limits.FORMULA_CHARACTERS:
        raise LimitError(
            f"a formula is limited to {limits.FORMULA_CHARACTERS:,} characters; use parameters, a network or a table"
        )
    text = decimal_point(_plain_signs(text))
    if LITERAL.fullmatch(text):
        return Tree("number", value=decimal(text))
    if not text:
        raise InputError("a value is missing")
    return _Parser(text, of_posterior).whole()


class Range(NamedTuple):
    """The three formulas of `START to END by STEP`."""

    start: Tree
    end: Tree
    step: Tree


def parse_range(text: str) -> Range | None:
    """`START to END by STEP`, or None for any other text. No formula reads as a range, whatever its names are."""
    if len(text) > limits.FORMULA_CHARACTERS or not re.search(r"to\b", text):
        return None
    return _Parser(_plain_signs(text)).range()


class _Parser:
    """A recursive-descent parser, with a method for each level of precedence."""

    def __init__(self, text: str, of_posterior: bool = False) -> None:
        self.text, self.at, self.depth, self.of_posterior = text, 0, 0, of_posterior
        self.tokens = [(m.lastgroup, m[m.lastgroup or 0], m.start(m.lastgroup or 0)) for m in TOKEN.finditer(text)]
        self.tokens.append(("end", "", len(text)))

    def fail(self, expected: str) -> NoReturn:
        kind, token, column = self.tokens[self.at]
        found = "the end" if kind == "end" else f"{brief(token)} at character {column + 1}"
        hint = {"=": "; compare with ==", ",": "; write decimals with a point, and lists in [ ]"}.get(token, "")
        if expected == "an operator" and (kind in ("name", "number") or token == "("):
            hint = "; multiply with *, and put a name such as `unit cost` in backticks"
        if token == "`":
            hint = "; a name in backticks needs one at each end"
        if expected == "an operator" and token == "to":
            hint = "; a range must be an attribute of a member, as in {level: {x: 0 to 5}}"
        raise InputError(f"in the formula {brief(self.text)}, expected {expected} but found {found}{hint}")

    def take(self, *choices: str) -> str | None:
        token = self.tokens[self.at][1]
        if token not in choices:
            return None
        self.at += 1
        return token

    def need(self, token: str) -> None:
        if not self.take(token):
            self.fail(repr(token))

    def nested(self, rule: Callable[[], Tree]) -> Tree:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise LimitError(f"a formula may nest {limits.NESTING} deep; name its inner parts as parameters")
        tree = rule()
        self.depth -= 1
        return tree

    def whole(self) -> Tree:
        tree = self.conditional()
        if self.tokens[self.at][0] != "end":
            self.fail("an operator")
        return tree

    def range(self) -> Range | None:
        start = self.conditional()
        if not self.take("to"):
            return None
        end = self.conditional()
        if self.take("by"):
            return Range(start, end, self.whole())
        if self.tokens[self.at][0] != "end":
            self.fail("'by' or the end of the range")
        return Range(start, end, Tree("number", value=Fraction(1)))

    def conditional(self) -> Tree:
        chosen = self.either()
        if not self.take("if"):
            return chosen
        condition = self.either()
        self.need("else")
        return Tree("if", (condition, chosen, self.nested(self.conditional)))

    def either(self) -> Tree:
        return self.chain("or", lambda: self.chain("and", self.negation, {"and": None}), {"or": None})

    def chain(self, kind: str, rule: Callable[[], Tree], signs: dict[str, str | None]) -> Tree:
        """A flat run of one operator. `signs` says what, if anything, each sign wraps its operand in."""
        operands = [rule()]
        while sign := self.take(*signs):
            wrapper = signs[sign]
            operands.append(Tree(wrapper, (rule(),)) if wrapper else rule())
        return operands[0] if len(operands) == 1 else Tree(kind, tuple(operands))

    def negation(self) -> Tree:
        if self.take("not"):
            return Tree("not", (self.nested(self.negation),))
        operands, signs = [self.total()], []
        while sign := self.take(*COMPARISONS):
            signs.append(sign)
            operands.append(self.total())
        return Tree("compare", tuple(operands), tuple(signs)) if signs else operands[0]

    def total(self) -> Tree:
        factors = {"*": None, "/": "reciprocal"}
        return self.chain("sum", lambda: self.chain("product", self.signed, factors), {"+": None, "-": "negative"})

    def signed(self) -> Tree:
        if sign := self.take("+", "-"):
            operand = self.nested(self.signed)
            return Tree("negative", (operand,)) if sign == "-" else operand
        base = self.atom()
        return Tree("power", (base, self.nested(self.signed))) if self.take("**") else base

    def atom(self) -> Tree:
        if self.take("("):
            inner = self.nested(self.conditional)
            self.need(")")
            return inner
        kind, token, _ = self.tokens[self.at]
        if kind not in ("number", "name") or token in KEYWORDS:
            self.fail("a number or a name")
        self.at += 1
        if kind == "number":
            if (
                token.endswith("%")
                and self.tokens[self.at][1] not in (*KEYWORDS, "to", "by")
                and self.tokens[self.at][0] in ("number", "name")
            ):
                raise InputError(f"in the formula {brief(self.text)}, % marks a percentage; there is no remainder")
            return Tree("number", value=decimal(token.rstrip("%").strip()) / (100 if token.endswith("%") else 1))
        return self.call(token) if self.take("(") else Tree("name", value=_unquoted(token))

    def state(self) -> str:
        """The name that stands before the closing bracket, whatever its spelling."""
        first, depth = self.at, 0
        while depth or self.tokens[self.at][1] != ")" or self.at == first:
            kind, token, _ = self.tokens[self.at]
            if kind == "end" or (token == ")" and not depth):
                self.fail("a state's name and ')'")
            depth += (token == "(") - (token == ")")
            self.at += 1
        name = self.text[self.tokens[first][2] : self.tokens[self.at][2]]
        self.need(")")
        return _unquoted(name.strip())

    def call(self, name: str) -> Tree:
        if name in POSTERIOR_FUNCTIONS and not self.of_posterior:
            raise InputError(f"only a `posterior` formula can use the function {name!r}")
        if name == "P":
            return Tree("P", value=self.state())
        function = Names([*FUNCTIONS, *["mean"] * self.of_posterior], "function").match(name)
        operands = [self.nested(self.conditional)]
        while self.take(","):
            operands.append(self.nested(self.conditional))
        self.need(")")
        if function in ("min", "max"):
            if len(operands) < 2:
                raise InputError(f"{function} takes two or more arguments")
        elif len(operands) > 1:
            raise InputError(f"{function} takes one argument")
        return Tree(function, tuple(operands))
