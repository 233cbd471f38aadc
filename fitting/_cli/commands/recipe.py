"""`jaxmos recipe`."""

from typing import Annotated

import typer


def recipe(kind: Annotated[str, typer.Argument(help="A model, such as bsim4 or psp, or generic.")]) -> None:
    """Print a model's recipe, to be edited and given to `jaxmos fit --recipe`.

    Example: jaxmos recipe bsim4 > mine.toml
    """
    from fitting.recipes._recipe import is_shipped, recipe_text
    from jaxmos._catalogue import model_class

    print(recipe_text(kind if is_shipped(kind) else model_class(kind).kind), end="")
