"""A Griffe extension for two habits of our docstrings that its parser does not know."""

import re
from typing import Any

import griffe

SEVERAL_NAMES = re.compile(r"^ {4}(?:\*{0,2}\w+, )+\*{0,2}\w+:", re.MULTILINE)


class Docstrings(griffe.Extension):
    def on_instance(self, *, obj: griffe.Object, **_: Any) -> None:
        """In `w, l: The size`, Griffe would take `l` for the type of `w`. No-break spaces keep the names together."""
        if obj.docstring:
            obj.docstring.value = _joined(obj.docstring.value)

    def on_class_members(self, *, cls: griffe.Class, **_: Any) -> None:
        """A class may assign its `__doc__`, which only importing it shows."""
        if "__doc__" in cls.members:
            cls.docstring = griffe.Docstring(griffe.dynamic_import(cls.path).__doc__, parent=cls)
            cls.docstring.value = _joined(cls.docstring.value)


def _joined(text: str) -> str:
    return SEVERAL_NAMES.sub(lambda names: names[0].replace(", ", ",\N{NO-BREAK SPACE}"), text)
