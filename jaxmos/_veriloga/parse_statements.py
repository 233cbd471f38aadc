"""Reading statements, and the declarations of variables and parameters."""

from jaxmos._veriloga.limits import Place, shown
from jaxmos._veriloga.parse_expressions import ExpressionParser
from jaxmos._veriloga.preprocess import Tokens
from jaxmos._veriloga.syntax import (
    Array,
    Assignment,
    Block,
    Call,
    Chain,
    Conditional,
    Contribution,
    Declaration,
    Expression,
    Loop,
    Name,
    Range,
    Statement,
    Task,
)

KINDS = ("real", "integer", "string")
DECLARING = (*KINDS, "genvar", "parameter", "localparam")
# An operating point is the first step of any analysis. What a model does after the last cannot change it.
_AT_START, _AT_END = ("initial_step", "initial_model", "initial_instance"), "final_step"
_NOT_SUPPORTED = ("break", "continue", "return", "disable", "fork", "forever", "casex", "casez", "generate")


class StatementParser(ExpressionParser):
    """It also keeps every name declared in any block, and the target of every contribution."""

    def __init__(self, tokens: Tokens, file: str) -> None:
        super().__init__(tokens, file)
        self.names_declared: set[str] = set()
        self.contributed: list[Call] = []

    def attributes(self) -> dict[str, Expression]:
        found: dict[str, Expression] = {}
        while self.accept("(*"):
            while not self.accept("*)"):
                name = self.name()
                found[name] = self.operand() if self.accept("=") else 1
                self.accept(",")
        return found

    def declare(self, scope: dict[str, Declaration], attributes: dict[str, Expression]) -> None:
        """Read one statement that declares variables or parameters, into `scope`."""
        role = self.take() if self.token in ("parameter", "localparam") else "variable"
        kind = self.take() if self.token in (*KINDS, "genvar") else ""
        shared_indices = self.indices()
        while True:
            place, name = self.place, self.name()
            declaration = Declaration(name, kind.replace("genvar", "integer"), role, place, attributes=attributes)
            declaration.indices = self.indices() or shared_indices
            if role != "variable" or self.token == "=":
                self.expect("=")
                declaration.value = self.expression()
                declaration.ranges = self._ranges()
            declaration.kind = declaration.kind or ("string" if isinstance(declaration.value, str) else "")
            if name in scope:
                raise place.error(f"{shown(name)} is declared twice: first at {scope[name].place}.")
            scope[name] = declaration
            self.names_declared.add(name)
            declaration.attributes = attributes | self.attributes()
            if not self.accept(","):
                return self.expect(";")

    def indices(self) -> tuple[Expression, Expression] | None:
        if not self.accept("["):
            return None
        first = self.expression()
        self.expect(":")
        last = self.expression()
        self.expect("]")
        return first, last

    def _ranges(self) -> tuple[Range, ...]:
        ranges = []
        while self.token in ("from", "exclude"):
            excluded = self.take() == "exclude"
            if self.token not in ("[", "("):
                value = self.expression()
                values = value.items if isinstance(value, Array) else (value,)
                ranges += [Range(item, item, excluded=excluded) for item in values]
                continue
            opening, low = self.take(), self.expression()
            high = self.expression() if self.accept(":") else None
            if self.token not in ("]", ")"):
                raise self.unexpected("a range such as [0:inf)")
            closing = self.take()
            closed = (True, True) if high is None else (opening == "[", closing == "]")
            ranges.append(Range(low, low if high is None else high, *closed, excluded))
        return tuple(ranges)

    def statement(self) -> Statement:
        self.descend()
        self.attributes()
        token, place = self.token, self.place
        readers = {"begin": self._block, "if": self._if, "case": self._case, "@": self._event}
        if token in readers:
            self.take()
            statement = readers[token](place)
        elif token in ("while", "for", "repeat"):
            statement = self._loop(self.take(), place)
        elif token in _NOT_SUPPORTED and self.following != "=":
            raise place.error(f"'{token}' is not supported.")
        elif token in DECLARING:
            raise place.error("a declaration must stand in the module, or at the start of a block.")
        else:
            statement = Block({}, [], place) if token == ";" else self._simple()
            self.expect(";")
        self.ascend()
        return statement

    def _simple(self) -> Statement:
        place = self.place
        if not self.at_name() and self.token[:1] != "$":
            raise self.unexpected("a statement")
        target = self.operand()
        if isinstance(target, Name):
            self.expect("=")
            return Assignment(target, self.expression(), place)
        assert isinstance(target, Call)
        if target.name[0] == "$":
            return Task(target, place)
        if self.token == ":":
            raise place.error("an indirect contribution, such as V(out): V(in) == 0, is not supported.")
        self.expect("<+")
        self.contributed.append(target)
        return Contribution(target, self.expression(), place)

    def _block(self, place: Place) -> Statement:
        block = Block({}, [], place)
        if self.accept(":"):
            self.name()
        while not self.accept("end"):
            attributes = self.attributes()
            if self.token in DECLARING:
                self.declare(block.declarations, attributes)
            elif self.token in ("", "endmodule"):
                raise place.error("this 'begin' has no 'end'.")
            else:
                block.statements.append(self.statement())
        return block

    def _bracketed(self) -> Expression:
        self.expect("(")
        value = self.expression()
        self.expect(")")
        return value

    def _if(self, place: Place) -> Statement:
        conditional = Conditional([((self._bracketed(),), self.statement())], None, place)
        while conditional.otherwise is None and self.accept("else"):
            if self.accept("if"):
                conditional.arms.append(((self._bracketed(),), self.statement()))
            else:
                conditional.otherwise = self.statement()
        return conditional

    def _case(self, place: Place) -> Statement:
        conditional = Conditional([], None, place, self._bracketed())
        while not self.accept("endcase"):
            if self.accept("default"):
                self.accept(":")
                conditional.otherwise = self.statement()
            else:
                conditional.arms.append((self.expressions(":"), self.statement()))
        return conditional

    def _loop(self, keyword: str, place: Place) -> Statement:
        """Each kind of loop as a `while`."""
        if keyword == "while":
            return Loop(self._bracketed(), self.statement(), place)
        declarations = {}
        if keyword == "repeat":
            left = Name("passes left", place)  # no source can spell this name
            declarations[left.name] = Declaration(left.name, "integer", "variable", place)
            start: Statement = Assignment(left, self._bracketed(), place)
            condition: Expression = Chain(left, ((">", 0),), place)
            step: Statement = Assignment(left, Chain(left, (("-", 1),), place), place)
        else:
            self.expect("(")
            start = self._simple()
            self.expect(";")
            condition = self.expression()
            self.expect(";")
            step = self._simple()
            self.expect(")")
        return Block(declarations, [start, Loop(condition, Block({}, [self.statement(), step], place), place)], place)

    def _event(self, place: Place) -> Statement:
        self.expect("(")
        happens: list[bool] = []
        while not happens or self.accept("or") or self.accept(","):
            if (event := self.name()) not in (*_AT_START, _AT_END):
                raise place.error(f"the event {shown(event)} is not supported: a device here has no history.")
            analyses = self.expressions(")") if self.accept("(") else ()
            happens.append(event != _AT_END and analyses != ("tran",))
        self.expect(")")
        statement = self.statement()
        return statement if any(happens) else Block({}, [], place)
