"""The text of a SPICE expression as a formula. Nothing in it is ever run as Python."""

import functools
import re

from jaxmos._errors import JaxmosError
from jaxmos._text import parse_number
from jaxmos.cards._formulas import Formula, Step
from jaxmos.cards._statements import quoted

MAX_EXPRESSION_DEPTH = 100

_VOLTAGE = r"v\s*\(\s*[^\s(),]+\s*(?:,\s*[^\s(),]+\s*)?\)"
_TOKEN = re.compile(
    _VOLTAGE + "|" r"(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?[a-zµμ]*|[a-z_][\w.]*|\*\*|[<>=!]=|<>|&&|\|\||\S"
)
_LEVELS = (("||",), ("&&",), ("==", "!=", "<>"), ("<", "<=", ">", ">="), ("+", "-"), ("*", "/", "%"), ("**", "^"))
_BINDING = {symbol: level for level, symbols in enumerate(_LEVELS) for symbol in symbols}
_POWER = len(_LEVELS) - 1
_CLOSING = {"(": ")", "{": "}", "'": "'", '"': '"'}
_SYNONYMS = {"^": "**", "<>": "!=", "ln": "log", "arctan": "atan", "ternary_fcn": "?", "if": "?"}


@functools.lru_cache(maxsize=4096)
def parse(text: str) -> Formula:
    """The formula of lower-case text. Braces and quotes group as parentheses do."""
    parser = _Parser(text)
    parser.conditional(0)
    parser.expect("")
    return Formula(tuple(parser.steps))


class _Parser:
    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = ["", *reversed(_TOKEN.findall(text))]  # the next one is the last
        self.steps: list[Step] = []

    def expect(self, token: str) -> None:
        if not self._take(token):
            raise self._unexpected(self._tokens[-1])

    def conditional(self, depth: int) -> None:
        self._binary(0, depth)
        if self._take("?"):
            self.conditional(depth + 1)
            self.expect(":")
            self.conditional(depth + 1)
            self.steps.append(("?", 3))

    def _take(self, token: str) -> bool:
        found = self._tokens[-1] == token
        if found and token:
            self._tokens.pop()
        return found

    def _unexpected(self, token: str) -> JaxmosError:
        fault = f"{quoted(token)} is out of place" if token else "it ends too soon"
        hint = " Use a point as the decimal mark." if token == "," else ""
        return JaxmosError(f"{quoted(self._text)} is not a number or an expression: {fault}.{hint}")

    def _binary(self, level: int, depth: int) -> None:
        """Operators that bind at least as tightly as `level`. All group from the left, as in ngspice."""
        self._operand(level, depth)
        while _BINDING.get(symbol := self._tokens[-1], -1) >= level:
            self._tokens.pop()
            self._binary(_BINDING[symbol] + 1, depth + 1)
            self.steps.append((_SYNONYMS.get(symbol, symbol), 2))

    def _operand(self, level: int, depth: int) -> None:
        if depth > MAX_EXPRESSION_DEPTH:
            raise JaxmosError(f"the expression is nested more than {MAX_EXPRESSION_DEPTH} deep. Simplify it.")
        token = self._tokens.pop() if self._tokens[-1] else ""
        if token in ("+", "-", "!"):
            # For ngspice -2**2 is -4, but a sign that follows an arithmetic operator is the number's: 1+-2**2 is 5.
            self._binary(_POWER + (level > _BINDING["+"] or token == "!"), depth + 1)
            self.steps += [] if token == "+" else [(token, 1)]
        elif token in _CLOSING:
            self.conditional(depth + 1)
            self.expect(_CLOSING[token])
        elif (number := parse_number(token)) is not None:
            self.steps.append(number)
        elif not token[:1].isidentifier():
            raise self._unexpected(token)
        elif token.endswith(")"):  # v(a, b) is one name, since a node is no expression
            self.steps.append("".join(token.split()))
        elif self._take("("):
            count = self._arguments(depth + 1)
            self.steps.append((_SYNONYMS.get(token, token), count))
        else:
            self.steps.append(token)

    def _arguments(self, depth: int) -> int:
        count = 0
        while not self._take(")"):
            if count:
                self.expect(",")
            self.conditional(depth)
            count += 1
        return count
