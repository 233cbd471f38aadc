"""Write each model's table from its declarations: `python docs/parameters/generate.py`."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from jaxmos import Model, Parameter, Switch, effects
from jaxmos._catalogue import KINDS, model_class

FOLDER = Path(__file__).parent
EFFECTS = (effects.Stress, effects.Traps, effects.HotCarriers, effects.Aged)


def pages() -> dict[str, str]:
    """The text of each page, by file name."""
    return {f"{model.kind}.md": "\n".join(_page(model)) + "\n" for model in (*map(model_class, KINDS), *EFFECTS)}


def _page(model: type[Model]) -> Iterator[str]:
    yield f"# Parameters of `{model.__name__}`"
    yield "\nGenerated from the declarations by `generate.py`. The bounds are those of a fit, for an NMOS."
    if any(parameter.binnable for parameter in model.parameters):
        yield "A name marked \\* also has terms in L, W and L·W, with the prefixes `l`, `w` and `p`."
    evaluated = [parameter for parameter in model.parameters if parameter.evaluated]
    yield from _table(("Name", "Default", "Unit", "Bounds", "Meaning"), map(_parameter_row, evaluated))
    if noise := [parameter for parameter in model.parameters if parameter.noise]:
        yield "\n## Noise"
        yield from _table(("Name", "Default", "Unit", "Bounds", "Meaning"), map(_parameter_row, noise))
    if model.options:
        yield "\n## Switches"
        yield from _table(("Name", "Default", "Choices", "Meaning"), map(_switch_row, model.options))
    if kept := [
        f"`{parameter.name}`" for parameter in model.parameters if not (parameter.evaluated or parameter.noise)
    ]:
        yield "\n## Kept for writing, and not evaluated\n"
        yield ", ".join(kept)


def _parameter_row(parameter: Parameter) -> tuple[str, ...]:
    name = f"`{parameter.name}`" + "\\*" * parameter.binnable + "".join(f", `{alias}`" for alias in parameter.aliases)
    default = "derived" if callable(parameter.default) else f"{parameter.default:g}"
    bounds = "{:g} to {:g}".format(*parameter.bounds) if parameter.bounds else ""
    return name, default, parameter.unit, bounds, parameter.meaning


def _switch_row(switch: Switch) -> tuple[str, ...]:
    choices = ", ".join(map(str, switch.choices)) if switch.choices else ""
    return f"`{switch.name}`", str(switch.default), choices, switch.meaning


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Iterator[str]:
    yield ""
    for row in (header, ["---"] * len(header), *rows):
        yield "| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |"


if __name__ == "__main__":
    for file_name, text in pages().items():
        (FOLDER / file_name).write_text(text, encoding="utf-8")
