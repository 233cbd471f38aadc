"""Reading tokens one by one, and expressions from them."""

import collections
import math
import re

from jaxmos._errors import JaxmosError
from jaxmos._veriloga import limits
from jaxmos._veriloga.functions import COMPARISONS
from jaxmos._veriloga.limits import Place, shown
from jaxmos._veriloga.preprocess import Tokens
from jaxmos._veriloga.syntax import Array, Call, Chain, Choice, Expression, Name, Unary

_LEVELS = ("||", "&&", "|", "^ ^~ ~^", "&", "== != === !==", "< <= > >=", "<< >> <<< >>>", "+ -", "* / %", "**")
_PRECEDENCE = {operator: level for level, operators in enumerate(_LEVELS, 1) for operator in operators.split()}
_SCALES = dict(zip("TGMKkmunpfa", (12, 9, 6, 3, 3, -3, -6, -9, -12, -15, -18), strict=True))
_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)(?:([eE][-+]?\d+)|([TGMKkmunpfa]))?")
_NAME = re.compile(r"[A-Za-z_][\w$]*|\\\S+", re.ASCII)
_KEYWORDS = frozenset(
    {"aliasparam", "analog", "begin", "branch", "case", "default", "else", "end", "endcase", "endfunction", "endmodule",
     "exclude", "for", "from", "function", "genvar", "ground", "if", "inf", "inout", "input", "integer", "localparam",
     "module", "output", "parameter", "real", "repeat", "string", "while"}
)  # fmt: skip
END = ""


class ExpressionParser:
    """A cursor over the tokens. It keeps the names and calls that it has read, to be checked once all are declared."""

    def __init__(self, tokens: Tokens, file: str) -> None:
        self._texts = [*tokens.texts, END, END]
        self._places = [*tokens.places, *[tokens.places[-1] if tokens.places else Place(file, 1)] * 2]
        self._index = self._depth = 0
        self.names_used: dict[str, Place] = {}
        self.calls: list[Call] = []
        self.other_uses: collections.Counter[str] = collections.Counter()  # than being compared with a number

    @property
    def token(self) -> str:
        return self._texts[self._index]

    @property
    def following(self) -> str:
        return self._texts[self._index + 1]

    @property
    def place(self) -> Place:
        return self._places[self._index]

    def take(self) -> str:
        if (token := self._texts[self._index]) == END:
            raise self.place.error("the text ends too early. Is an 'end' or 'endmodule' missing?")
        self._index += 1
        return token

    def accept(self, token: str) -> bool:
        found = self._texts[self._index] == token
        self._index += found
        return found

    def expect(self, token: str) -> None:
        if not self.accept(token):
            # A missing semicolon belongs to the line before.
            raise self.unexpected(f"'{token}'", self._places[self._index - (token == ";")])

    def unexpected(self, wanted: str, place: Place | None = None) -> JaxmosError:
        found = "the end of the text" if self.token == END else shown(self.token)
        return (place or self.place).error(f"expected {wanted}, but found {found}.")

    def at_name(self) -> bool:
        return self.token not in _KEYWORDS and bool(_NAME.fullmatch(self.token))

    def name(self) -> str:
        if not self.at_name():
            raise self.unexpected("a name")
        return self.take().removeprefix("\\")

    def descend(self) -> None:
        self._depth += 1
        if self._depth > limits.NESTING:
            raise self.place.error(f"brackets and blocks nest beyond the limit of {limits.NESTING}.")

    def ascend(self) -> None:
        self._depth -= 1

    def expression(self) -> Expression:
        self.descend()
        place, value = self.place, self._chain(1)
        if self.accept("?"):
            then = self.expression()
            self.expect(":")
            value = Choice(value, then, self.expression(), place)
        self.ascend()
        return value

    def expressions(self, closing: str) -> tuple[Expression, ...]:
        """A list with commas, and the token that closes it."""
        items = [self.expression()]
        while self.accept(","):
            items.append(self.expression())
        self.expect(closing)
        return tuple(items)

    def _chain(self, lowest: int) -> Expression:
        place, first, rest = self.place, self.operand(), []
        while (level := _PRECEDENCE.get(self._texts[self._index], 0)) >= lowest:
            rest.append((self.take(), self._chain(level + 1)))
        if rest and isinstance(first, Name) and rest[0][0] in COMPARISONS and isinstance(rest[0][1], int | float):
            self.other_uses[first.name] -= 1
        return Chain(first, tuple(rest), place) if rest else first

    def operand(self) -> Expression:
        token, place = self.token, self.place
        if self.at_name() or (token[:1] == "$" and len(token) > 1):
            return self._reference()
        if token[:1].isdigit() or (token[:1] == "." and len(token) > 1):
            return _number(self.take(), place)
        if self.accept("("):
            value = self.expression()
            self.expect(")")
            return value
        if token in ("-", "+", "!", "~"):
            self.descend()
            value = Unary(self.take(), self.operand(), place)
            self.ascend()
            return value
        if token[:1] == '"':
            if len(token) < 2 or token[-1] != '"':
                raise place.error("this string is not closed on its line.")
            return re.sub(r"\\(.)", lambda m: {"n": " ", "t": " "}.get(m[1], m[1]), self.take()[1:-1], flags=re.DOTALL)
        if self.accept("'{") or self.accept("{"):
            return Array(self.expressions("}"), place)
        if self.accept("inf"):
            return math.inf
        raise self.unexpected("a value")

    def _reference(self) -> Name | Call:
        place, name = self.place, self.take().removeprefix("\\")
        if self.accept("("):
            arguments = () if self.accept(")") else self._port() if self.accept("<") else self.expressions(")")
        elif name[0] == "$":
            arguments = ()
        else:
            self.names_used.setdefault(name, place)
            self.other_uses[name] += 1
            if not self.accept("["):
                return Name(name, place)
            index = self.expression()
            self.expect("]")
            return Name(name, place, index)
        self.calls.append(Call(name, arguments, place))
        return self.calls[-1]

    def _port(self) -> tuple[Expression, ...]:
        port = Name(f"<{self.name()}>", self.place)
        self.expect(">")
        self.expect(")")
        return (port,)


def _number(token: str, place: Place) -> int | float:
    if len(token) > 400 or not (match := _NUMBER.fullmatch(token.replace("_", ""))):
        raise place.error(f"{shown(token)} is not a number. The scale factors are {', '.join(_SCALES)}, with no unit.")
    digits, exponent, scale = match.groups()
    if digits.isdigit() and not exponent and not scale and int(digits) < 2**31:
        return int(digits)
    return float(digits + (f"e{_SCALES[scale]}" if scale else exponent or ""))
