"""The formula language: text into a tree, with names and units checked. Nothing is run as Python."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from ratecli.errors import InputError, quoted, suggest
from ratecli.market.conventions import Underlying
from ratecli.values import scalars

MAX_LENGTH = 2000
MAX_DEPTH = 40
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
KEYWORDS = ("and", "or", "not", "if", "else", "min", "max", "previous")

_TOKEN = re.compile(
    r"\s*(?:((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?(?:\s*(?:%|(?i:bps?)\b))?)|([^\W\d]\w*)|(<=|>=|==|!=|[-+*/(),<>]))"
)
_TYPESET = str.maketrans({"−": "-", "–": "-", "×": "*", "÷": "/", "≤": "<=", "≥": ">=", "€": "E", "％": "%"})


@dataclass(frozen=True, slots=True)
class Formula:
    """`kind` is `number`, `index`, `previous`, `if`, or an operator or function of `parts`."""

    kind: str
    parts: tuple[Formula, ...] = ()
    value: float = 0.0
    underlying: Underlying | None = None
    bare: str | None = None  # a number written with no unit, and the parameter it came from, if any

    @property
    def is_condition(self) -> bool:
        return self.kind in (*COMPARISONS, "and", "or", "not")

    def walk(self) -> Iterator[Formula]:
        yield self
        for part in self.parts:
            yield from part.walk()

    @property
    def underlyings(self) -> tuple[Underlying, ...]:
        return tuple(dict.fromkeys(node.underlying for node in self.walk() if node.underlying))

    @property
    def uses_previous(self) -> bool:
        return any(node.kind == "previous" for node in self.walk())


@dataclass(frozen=True, slots=True)
class Names:
    """What a formula may mention. A parameter is its value and whether it had a unit."""

    params: Mapping[str, tuple[float, bool]]
    underlying: Callable[[str], Underlying | None]
    examples: tuple[str, ...] = ()


class _Parser:
    def __init__(self, text: str, names: Names) -> None:
        self.names, self.depth = names, 0
        self.tokens: list[tuple[int, str]] = []
        self.tight: list[int] = []  # the commas that stand between two digits
        text, position = text.translate(_TYPESET).rstrip(), 0
        while position < len(text):
            match = _TOKEN.match(text, position)
            if not match or not match.lastindex:
                rest = text[position:].strip()
                hint = (
                    "Write == to compare."
                    if rest[0] == "="
                    else "Formulas have + - * /, min, max and comparisons."
                )
                raise InputError(f"cannot read {quoted(rest)} in the formula. {hint}")
            if (
                re.match(r",\d", text[position : position + 2])
                and self.tokens
                and self.tokens[-1][1].isdigit()
            ):
                self.tight.append(len(self.tokens))
            self.tokens.append((match.lastindex, match[match.lastindex]))
            position = match.end()
        self.tight = [len(self.tokens) - place for place in self.tight]
        self.tokens = [(0, ""), *reversed(self.tokens)]

    def take(self, *words: str) -> str:
        return self.tokens.pop()[1].lower() if self.tokens[-1][1].lower() in words else ""

    def unexpected(self, wanted: str) -> InputError:
        found = quoted(self.tokens[-1][1]) if self.tokens[-1][0] else "the end of the formula"
        return InputError(f"expected {wanted} but found {found}. Correct the formula.")

    def expect(self, word: str) -> None:
        if not self.take(word):
            raise self.unexpected(f'"{word}"')

    def nested(self, rule: Callable[[], Formula]) -> Formula:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise InputError(f"the formula nests deeper than the limit of {MAX_DEPTH}. Simplify it.")
        formula = rule()
        self.depth -= 1
        return formula

    def chain(self, operators: tuple[str, ...], operand: Callable[[], Formula]) -> Formula:
        formula = operand()
        while operator := self.take(*operators):
            formula = _node(operator, formula, operand())
        return formula

    def expression(self) -> Formula:
        formula = self.either()
        if self.take("if"):
            condition = self.either()
            self.expect("else")
            return _node("if", condition, formula, self.nested(self.expression))
        return formula

    def either(self) -> Formula:
        return self.chain(("or",), lambda: self.chain(("and",), self.comparison))

    def comparison(self) -> Formula:
        if self.take("not"):
            return _node("not", self.nested(self.comparison))
        left, formula = self.sum(), None
        while operator := self.take(*COMPARISONS):
            right = self.sum()
            link = _node(operator, left, right)
            left, formula = right, _node("and", formula, link) if formula else link
        return formula or left

    def sum(self) -> Formula:
        return self.chain(("+", "-"), lambda: self.chain(("*", "/"), self.atom))

    def atom(self) -> Formula:
        if sign := self.take("-", "+"):
            return _node(sign, Formula("number", bare=""), self.nested(self.atom))
        if self.take("("):
            formula = self.nested(self.expression)
            self.expect(")")
            return formula
        if function := self.take("min", "max"):
            self.expect("(")
            formula = self.nested(self.expression)
            self.expect(",")
            commas = [len(self.tokens)]
            formula = _node(function, formula, self.nested(self.expression))
            while self.take(","):
                commas.append(len(self.tokens))
                if set(commas) & set(self.tight):
                    raise InputError(
                        f"a comma between digits in {function}() could be a decimal comma. "
                        "Use a point for decimals, and a space after each comma."
                    )
                formula = _node(function, formula, self.nested(self.expression))
            self.expect(")")
            return formula
        if self.take("previous"):
            return Formula("previous")
        group, word = self.tokens[-1]
        if group not in (1, 2) or word.lower() in KEYWORDS:
            raise self.unexpected("a number or a name")
        self.tokens.pop()
        if group == 1 or word in self.names.params:
            value, has_unit = scalars.number_and_unit(word) if group == 1 else self.names.params[word]
            return Formula("number", value=value, bare=None if has_unit else word * (group == 2))
        if underlying := self.names.underlying(word):
            return Formula("index", underlying=underlying)
        known = [*self.names.params, *self.names.examples, "previous", "min", "max"]
        raise InputError(f"unknown name {quoted(word)}. {suggest(word, known)}")


def _node(kind: str, *parts: Formula) -> Formula:
    for position, part in enumerate(parts):
        wanted = kind in ("and", "or", "not") or (kind == "if" and position == 0)
        if wanted and not part.is_condition:
            raise InputError(f'"{kind}" needs a condition. Write a comparison, such as LIBOR3M < 5%.')
        if part.is_condition and not wanted:
            raise InputError('a condition stands where a number belongs. Write "A if CONDITION else B".')
    if kind == "/" and parts[1].kind == "number" and not parts[1].value:
        raise InputError("the formula divides by zero. Correct it.")
    return Formula(kind, parts)


def _degree(formula: Formula) -> int:
    """The power of a rate that the formula's value is: 1 for a rate, 0 for a plain number."""
    if not formula.parts:
        return int(formula.bare is None)
    degrees = [_degree(part) for part in formula.parts if not part.is_condition]
    if formula.kind in ("*", "/"):
        return degrees[0] + degrees[1] * (1 if formula.kind == "*" else -1)
    return max(degrees, default=0)


def _check_units(formula: Formula, is_rate: bool) -> None:
    """Refuse a 5 that was meant as 5%: a large bare number that is added to, or compared with, a rate."""
    if is_rate and formula.bare is not None and abs(formula.value) > scalars.LARGEST_BARE_RATE:
        raise scalars.bare_rate_error(formula.value, formula.bare)
    factors = formula.kind in ("*", "/")
    if factors and is_rate and all(part.bare is not None for part in formula.parts):
        a, b = (part.value for part in formula.parts)
        _check_units(Formula("number", value=a * b if formula.kind == "*" else a / (b or 1), bare=""), True)
    for part in formula.parts:
        _check_units(part, not factors and not part.is_condition and (is_rate or _degree(formula) == 1))


def _height(formula: Formula) -> int:
    level, height = [formula], 0
    while level:
        level, height = [part for node in level for part in node.parts], height + 1
    return height


def parse(text: str, names: Names, condition: bool = False) -> Formula:
    if len(text) > MAX_LENGTH:
        raise InputError(f"the formula is longer than the limit of {MAX_LENGTH:,} characters. Shorten it.")
    parser = _Parser(text, names)
    formula = parser.expression()
    if parser.tokens[-1][0]:
        raise parser.unexpected("an operator")
    if _height(formula) > 4 * MAX_DEPTH:
        raise InputError(f"the formula has more than {4 * MAX_DEPTH} terms in a row. Simplify it.")
    if formula.is_condition != condition:
        example = (
            "a condition, such as 0% <= LIBOR3M <= 5%"
            if condition
            else 'a rate, such as "3% if LIBOR3M < 5% else 0%"'
        )
        raise InputError(f"{quoted(text)} is not {example}. Rewrite it.")
    _check_units(formula, not condition)
    return formula
