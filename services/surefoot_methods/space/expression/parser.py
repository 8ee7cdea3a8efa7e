"""From text to a tree, by recursive descent.

comparison = sum {relation sum}
sum        = product {("+" | "-") product}
product    = signed {["*" | "/"] signed}        the operator may be left out after numbers, as in 2a
signed     = {"+" | "-"} atom ["**" signed]
atom       = number | name {"[" index "]" | "." name} | function "(" comparison {"," comparison} ")"
             | "(" comparison ")"
"""

import re
from typing import NamedTuple

from surefoot_methods.errors import shown, suggest
from surefoot_methods.space.expression.tree import (
    CallNode,
    ComparisonNode,
    Expression,
    ExpressionError,
    NameNode,
    NumberNode,
    PowerNode,
    ProductNode,
    StatisticNode,
    SumNode,
    TreeNode,
)

MAX_LENGTH = 20_000
MAX_NESTING = 20

_FUNCTIONS = {"abs": 1, "sqrt": 1, "exp": 1, "log": 1, "min": None, "max": None, "sum": None}
_STATISTICS = {"mean": 1, "sd": 1, "var": 1, "quantile": 2, "cvar": 2, "share": 1}
"""The number of arguments that each takes; None for any."""

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+\u2212]?[0-9]+)?)"
    r"|(?P<name>[^\W\d][\w.]*|`[^`]*`)|(?P<member>(?<=\])\.[\w.]+)|(?P<sign>[<>=!]=|\*\*|\S)"
)
_TYPESET = str.maketrans({"\u2264": "<=", "\u2265": ">=", "\u2212": "-", "\u00d7": "*"})
_RELATIONS = {"<": "<", "<=": "<=", ">": ">", ">=": ">=", "==": "==", "=": "==", "!=": "!="}

_JOIN = "join conditions as (a > 1) * (b > 2) for both, or max(a > 1, b > 2) for either"
_REMEDIES = {
    "^": "write a power with **",
    "%": "write a share as a number, such as 0.95",
    "`": "close the name with another backtick",
    "'": "put a name with spaces in backticks",
    '"': "put a name with spaces in backticks",
    "median": "write quantile(x, 0.5)",
    "percentile": "write quantile(x, 0.95)",
    "ln": "write log",
    **dict.fromkeys(("and", "or", "&", "|"), _JOIN),
}


class _Lexeme(NamedTuple):
    kind: str | None
    text: str
    at: int


def parse_expression(text: str, *, statistics: bool = False) -> Expression:
    """Raises `ExpressionError`. Names are checked later, by evaluating. Only a measure may hold `statistics`."""
    if len(text) > MAX_LENGTH:
        problem = f"it has {len(text):,} characters, and the limit is {MAX_LENGTH:,}"
        raise ExpressionError("", 0, problem, "shorten it")
    return Expression(text, _Grammar(text, statistics).whole())


class _Grammar:
    def __init__(self, text: str, statistics: bool) -> None:
        found = [
            _Lexeme(m.lastgroup, m.group().translate(_TYPESET), m.start()) for m in _TOKEN.finditer(text)
        ]
        self._tokens = [_Lexeme(None, "", len(text)), *reversed(found)]
        self._text = text
        self._statistics = statistics
        self._in_statistic = False
        self._names_read = 0

    @property
    def _ahead(self) -> _Lexeme:
        return self._tokens[-1]

    def _take(self) -> _Lexeme:
        return self._tokens.pop() if len(self._tokens) > 1 else self._ahead

    def whole(self) -> TreeNode:
        root = self._comparison(0)
        if self._ahead.text:
            raise self._unexpected(self._ahead)
        return root

    def _comparison(self, depth: int) -> TreeNode:
        at, sides, relations = self._ahead.at, [self._sum(depth)], []
        while self._ahead.text in _RELATIONS:
            relations.append(_RELATIONS[self._take().text])
            sides.append(self._sum(depth))
        return ComparisonNode(tuple(sides), tuple(relations), at=at) if relations else sides[0]

    def _sum(self, depth: int) -> TreeNode:
        at, terms, signs = self._ahead.at, [self._product(depth)], [1]
        while self._ahead.text in ("+", "-"):
            signs.append(1 if self._take().text == "+" else -1)
            terms.append(self._product(depth))
        return SumNode(tuple(terms), tuple(signs), at=at) if len(terms) > 1 else terms[0]

    def _product(self, depth: int) -> TreeNode:
        at, names_before = self._ahead.at, self._names_read
        factors, divides = [self._signed(depth)], [False]
        while True:
            implied = self._names_read == names_before and self._may_follow_a_number()
            if not implied and self._ahead.text not in ("*", "/"):
                return ProductNode(tuple(factors), tuple(divides), at=at) if len(factors) > 1 else factors[0]
            divides.append(not implied and self._take().text == "/")
            factors.append(self._signed(depth))

    def _may_follow_a_number(self) -> bool:
        if self._ahead.text in ("and", "or") and self._tokens[-2].kind in ("name", "number"):
            return False  # a variable may have such a name, but here it is meant as a conjunction
        return self._ahead.kind == "name" or self._ahead.text == "("

    def _signed(self, depth: int) -> TreeNode:
        at, negative = self._ahead.at, False
        while self._ahead.text in ("+", "-"):
            negative ^= self._take().text == "-"
        node = self._atom(depth)
        if self._ahead.text == "**":
            node = PowerNode(node, self._signed(self._deeper(depth, self._take())), at=node.at)
        if not negative:
            return node
        return (
            NumberNode(-node.value, at=at) if isinstance(node, NumberNode) else SumNode((node,), (-1,), at=at)
        )

    def _atom(self, depth: int) -> TreeNode:
        token = self._take()
        if token.kind == "number":
            return NumberNode(float(token.text), at=token.at)
        if token.kind == "name":
            return self._call(token, depth) if self._ahead.text == "(" else self._name(token)
        if token.text != "(":
            raise self._unexpected(token)
        inner = self._comparison(self._deeper(depth, token))
        self._close(token, ")")
        return inner

    def _name(self, token: _Lexeme) -> NameNode:
        self._names_read += 1
        node = NameNode(token.text.strip("`"), at=token.at)
        while self._ahead.text == "[" or self._ahead.kind == "member":
            if isinstance(node.index, tuple) or (node.index or 0) < 0:
                problem = "only the last index may be negative or a range"
                raise self._error(token, problem, "count the others from 0")
            more = self._take()
            if more.kind == "member":
                node = NameNode(node.flat + more.text, at=token.at)
            else:
                node = NameNode(node.flat, self._index(), at=token.at)
                self._close(more, "]")
        return node

    def _index(self) -> int | tuple[int | None, int | None]:
        first = None if self._ahead.text == ":" else self._whole_number()
        if first is not None and self._ahead.text != ":":
            return first
        self._take()
        return first, None if self._ahead.text == "]" else self._whole_number()

    def _whole_number(self) -> int:
        token = self._take()
        digits = self._take() if token.text == "-" else token
        if not re.fullmatch(r"[0-9]{1,9}", digits.text):
            raise self._error(
                token, "an index must be a whole number", "write it like staff[0] or staff[0:8]"
            )
        return int(digits.text) if digits is token else -int(digits.text)

    def _call(self, token: _Lexeme, depth: int) -> TreeNode:
        function, outer = token.text, self._in_statistic
        self._check_function(token)
        self._in_statistic = outer or function in _STATISTICS
        bracket = self._take()
        depth = self._deeper(depth, bracket)
        arguments = [self._comparison(depth)]
        while self._ahead.text == ",":
            self._take()
            arguments.append(self._comparison(depth))
        self._close(bracket, ")")
        self._in_statistic = outer
        wanted = (_FUNCTIONS | _STATISTICS)[function]
        if wanted not in (None, len(arguments)):
            problem = (
                f"{function} takes {'one argument' if wanted == 1 else 'two arguments'}, not {len(arguments)}"
            )
            raise self._error(
                token, problem, f"write it like {function}({'x' if wanted == 1 else 'x, 0.95'})"
            )
        if function in _FUNCTIONS:
            return CallNode(function, tuple(arguments), at=token.at)
        return StatisticNode(function, *arguments, at=token.at)

    def _check_function(self, token: _Lexeme) -> None:
        function = token.text
        if function in _STATISTICS and not self._statistics:
            problem = f"{function} sums up replications, which only a measure can"
            raise self._error(token, problem, "name it under `measures`, and limit it under `require`")
        if function in _STATISTICS and self._in_statistic:
            problem = f"{function} stands inside another statistic"
            raise self._error(
                token, problem, "combine statistics outside their brackets, as in mean(x) + sd(x)"
            )
        if function not in _FUNCTIONS | _STATISTICS:
            known = _FUNCTIONS | _STATISTICS if self._statistics else _FUNCTIONS
            remedy = _REMEDIES.get(function) or suggest(function, known)
            raise self._error(token, f"{shown(function)} is not a function", remedy)

    def _deeper(self, depth: int, token: _Lexeme) -> int:
        if depth >= MAX_NESTING:
            problem = f"its brackets and powers nest more than {MAX_NESTING} deep"
            raise self._error(token, problem, "multiply them out")
        return depth + 1

    def _close(self, opening: _Lexeme, closing: str) -> None:
        token = self._take()
        if not token.text:
            raise self._error(opening, "a bracket is not closed", f"add {closing}")
        if token.text != closing:
            raise self._unexpected(token)

    def _unexpected(self, token: _Lexeme) -> ExpressionError:
        if not token.text:
            return self._error(token, "it ends too soon", "finish it with a number or a name")
        if token.text == ",":
            remedy = "write decimals with a point, and give each expression its own entry"
            return self._error(token, "it has a comma", remedy)
        usual = (
            "put an operator before it, or a name with spaces in backticks"
            if token.kind in ("name", "number")
            else f"write it like {'mean(cost) / mean(calls)' if self._statistics else 'a + 2 * b <= 70'!r}"
        )
        return self._error(token, f"{shown(token.text)} is out of place", _REMEDIES.get(token.text, usual))

    def _error(self, token: _Lexeme, problem: str, remedy: str) -> ExpressionError:
        return ExpressionError(self._text, token.at, problem, remedy)
