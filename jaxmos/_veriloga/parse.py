"""Reading the modules of a file."""

import itertools

from jaxmos._errors import nearest_hint
from jaxmos._veriloga import limits
from jaxmos._veriloga.functions import KNOWN
from jaxmos._veriloga.headers import DISCIPLINES, NATURES
from jaxmos._veriloga.limits import shown
from jaxmos._veriloga.parse_expressions import END
from jaxmos._veriloga.parse_statements import DECLARING, KINDS, StatementParser
from jaxmos._veriloga.preprocess import Tokens
from jaxmos._veriloga.syntax import Declaration, Function, Module

_DIRECTIONS = ("input", "output", "inout")


def parse(tokens: Tokens, file: str) -> list[Module]:
    """Every module in the tokens of `file`. Raises an error that names the line of anything not understood."""
    return _FileParser(tokens, file).modules()


class _FileParser(StatementParser):
    def __init__(self, tokens: Tokens, file: str) -> None:
        super().__init__(tokens, file)
        self._disciplines, self._natures = dict(DISCIPLINES), dict(NATURES)

    def modules(self) -> list[Module]:
        modules = []
        while self.token != END:
            self.attributes()
            if self.accept("module") or self.accept("macromodule"):
                modules.append(self._module())
            elif self.accept("nature"):
                name, entries = self.name(), self._entries("endnature")
                self._natures[name] = entries.get("access") or self._natures.get(entries.get(":", ""), "")
            elif self.accept("discipline"):
                name, entries = self.name(), self._entries("enddiscipline")
                potential, flow = (self._natures.get(entries.get(key, "")) for key in ("potential", "flow"))
                self._disciplines[name] = potential, flow
            elif not self.accept(";"):
                raise self.unexpected("'module'")
        return modules

    def _entries(self, closing: str) -> dict[str, str]:
        """The word after each word of a nature or discipline, of which only the access functions matter."""
        words = []
        while not self.accept(closing):
            if (word := self.take()) != "=":
                words.append(word)
        return dict(itertools.pairwise(words))

    def _module(self) -> Module:
        place = self.place
        module = Module(self.name(), place, dict(self._disciplines))
        self.names_used, self.names_declared, self.calls, self.contributed = {}, set(), [], module.contributed
        if self.accept("(") and not self.accept(")"):
            self._ports(module)
        self.expect(";")
        while not self.accept("endmodule"):
            self._item(module)
        self._check(module)
        module.only_compared = {name for name, count in self.other_uses.items() if not count}
        self.other_uses.clear()
        return module

    def _ports(self, module: Module) -> None:
        discipline = None
        while not module.ports or self.accept(","):
            self.attributes()
            if self.token in _DIRECTIONS:
                self.take()
                discipline = self.take() if self.token in self._disciplines else None
            module.ports.append(self.name())
            if discipline:
                module.nodes[module.ports[-1]] = discipline
        self.expect(")")

    def _names(self) -> list[str]:
        names: list[str] = []
        while not names or self.accept(","):
            if "[" in (self.token, self.following):
                raise self.place.error("an array of nodes or branches is not supported. Name each one.")
            names.append(self.name())
            self.attributes()
        self.expect(";")
        return names

    def _item(self, module: Module) -> None:
        attributes, token = self.attributes(), self.token
        if token in DECLARING:
            self.declare(module.declarations, attributes)
        elif token in (*_DIRECTIONS, "ground") or token in self._disciplines:
            self.take()
            discipline = token if token in self._disciplines else self.token in self._disciplines and self.take()
            names = self._names()
            if discipline:
                module.nodes |= dict.fromkeys(names, discipline)
            if token == "ground":
                module.grounds.update(names)
        elif self.accept("branch"):
            self._branch(module)
        elif self.accept("aliasparam"):
            alias = self.name()
            self.expect("=")
            module.aliases[alias] = self.take()
            self.expect(";")
        elif self.accept("analog"):
            if self.accept("function"):
                self._function(module)
            else:
                (module.initial if self.accept("initial") else module.statements).append(self.statement())
        elif self.at_name():
            raise self.place.error(
                f"{shown(token)} starts no declaration that is known. Instances of other modules, and digital "
                "constructs, are not supported."
            )
        elif not self.accept(";"):
            raise self.unexpected("a declaration, 'analog' or 'endmodule'")

    def _branch(self, module: Module) -> None:
        self.expect("(")
        if self.accept("<"):
            ends = [f"<{self.name()}>"]
            self.expect(">")
        else:
            ends = [self.name()]
            if self.accept(","):
                ends.append(self.name())
        self.expect(")")
        module.branches |= dict.fromkeys(self._names(), tuple(ends))

    def _function(self, module: Module) -> None:
        kind = self.take() if self.token in KINDS else "real"
        place, name = self.place, self.name()
        self.expect(";")
        arguments: dict[str, str] = {}
        declarations: dict[str, Declaration] = {}
        implied = {name: Declaration(name, kind, "variable", place)}
        while True:
            attributes = self.attributes()
            if self.token in DECLARING:
                self.declare(declarations, attributes)
            elif self.token in _DIRECTIONS:
                direction, kind = self.take(), self.take() if self.token in KINDS else "real"
                indices = self.indices()
                for argument in self._names():
                    arguments[argument] = direction
                    implied[argument] = Declaration(argument, kind, "variable", place, indices=indices)
            else:
                break
        if name in module.functions:
            raise place.error(f"the function {shown(name)} is defined twice.")
        self.names_declared.update(implied)
        module.functions[name] = Function(name, arguments, implied | declarations, self.statement())
        self.expect("endfunction")

    def _check(self, module: Module) -> None:
        """Find a misspelt name now, though it may stand in a branch that only some cards take."""
        ends = {end.strip("<>") for branch in module.branches.values() for end in branch}
        if missing := sorted({*module.ports, *ends} - module.nodes.keys() - module.grounds):
            raise module.place.error(f"the node {shown(missing[0])} has no discipline. Declare it as electrical.")
        if len(set(module.ports)) < len(module.ports):
            raise module.place.error("a port is listed twice.")
        if len(module.nodes) > limits.INTERNAL_NODES:
            raise module.place.error(f"the module has more than the limit of {limits.INTERNAL_NODES} nodes.")
        declared = {*self.names_declared, *module.nodes, *module.grounds, *module.branches, *module.aliases}
        for name, place in self.names_used.items():
            if name not in declared:
                raise place.error(f"{shown(name)} is not declared.{nearest_hint(name[:40], declared)}")
        callable_ = {
            *KNOWN,
            *module.functions,
            *(name for pair in module.disciplines.values() for name in pair if name),
        }
        for call in self.calls:
            if call.name not in callable_:
                hint = nearest_hint(call.name[:40], callable_)
                raise call.place.error(f"the function {shown(call.name)} is not known.{hint}")
        for alias, target in module.aliases.items():
            if target != "$mfactor" and getattr(module.declarations.get(target), "role", "") != "parameter":
                raise module.place.error(f"the alias {shown(alias)} stands for {shown(target)}, which is no parameter.")
