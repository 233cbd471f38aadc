"""The text of `jaxmos fit`'s options, as arguments for `fitting.fit`."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any


def first_model(kind: str | None, card: Path | None, name: str | None, section: str | None, *of_card: Any) -> Any:
    """The class of a new model, or the model to refine. `of_card` is the rest of `load_card`'s arguments."""
    from fitting._cli.card_options import load_card
    from fitting._plan.modules import module_in, names_source
    from jaxmos._catalogue import model_class

    if card is None:
        if kind is None:
            raise ValueError("Say what to fit: --model KIND, such as --model bsim4, or --start CARD.")
        if section or any(of_card):
            raise ValueError("--section, --param, --pin and --veriloga say how to read a card. Give --start CARD too.")
        return module_in(kind, name) if names_source(kind) else model_class(kind)
    model = load_card([card], name, section, *of_card)
    held = model.base.kind if model.kind == "corrected" else model.kind  # type: ignore[attr-defined]
    if kind is not None and held and held != model_class(kind).kind:
        raise ValueError(f"{card} holds a {held} model, not {kind}. Leave out --model to refine it.")
    return model


def settings(texts: Sequence[str] | None) -> tuple[dict[str, Any], list[str]]:
    """From `--fix`: the values to set, and the names to hold."""
    pairs = [word.partition("=") for word in _words(texts)]
    values = {name: text if text.count(".") > 1 else _number("--fix", text) for name, equals, text in pairs if equals}
    return values, [name for name, _, _ in pairs]


def choices(
    free: Sequence[str] | None,
    bounds: Sequence[str] | None,
    weights: Sequence[str] | None,
    hold_out: str | None,
    floor: str | None,
) -> dict[str, Any]:
    return {
        "free": _words(free) if free else None,
        "bounds": dict(map(_bound, _words(bounds))),
        "weights": {name: _number("--weight", text) for name, _, text in (w.partition("=") for w in _words(weights))},
        "hold_out": hold_out and (_number("--hold-out", hold_out) if "." in hold_out[:2] else _words([hold_out])),
        "floor": floor and _number("--floor", floor),
    }


def _words(texts: Sequence[str] | None) -> list[str]:
    return [word.strip() for text in texts or () for word in text.split(",") if word.strip()]


def _bound(word: str) -> tuple[str, tuple[float, float]]:
    name, _, ends = word.partition("=")
    low, colon, high = ends.partition(":")
    if not colon:
        raise ValueError(f"--bound {word}: write NAME=LOW:HIGH, such as vth0=0.3:0.6.")
    return name, (_number("--bound", low), _number("--bound", high))


def _number(option: str, text: str) -> float:
    from jaxmos._text import parse_number

    if (number := parse_number(text)) is None:
        raise ValueError(f"{option}: '{text}' is not a number. Write one such as 0.5 or 4n.")
    return number
