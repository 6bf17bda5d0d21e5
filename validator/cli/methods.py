"""`validator methods`."""

import json
import textwrap
from collections.abc import Iterator
from typing import Annotated, Any, Literal, get_args, get_origin

import typer

from validator import api
from validator.cli import terminal


def methods(
    name: Annotated[str | None, typer.Argument(metavar="METHOD", help="One to describe.")] = None,
) -> None:
    """List the methods, or the settings of one."""
    if name is not None:
        method = api.methods(name)[name]
        terminal.say(f"{name}: {method.summary}", "")
        settings = [(key, _setting(field)) for key, field in method.model_fields.items()]
        terminal.say(*_columns(settings) if settings else ["It has no settings."])
        return
    terminal.say(*_columns([(name, method.summary) for name, method in api.methods().items()]))
    terminal.say("", '"package.module:function" runs your own Python function.')
    terminal.say("`validator methods METHOD` lists a method's settings.")


def _setting(field: Any) -> str:
    kinds = [field.annotation, *get_args(field.annotation)]
    choices = [item for kind in kinds if get_origin(kind) is Literal for item in get_args(kind)]
    parts = [" | ".join(map(json.dumps, choices)), field.description]
    if field.is_required():
        parts.append("required")
    elif isinstance(field.default, str | int | float):
        parts.append(f"default {json.dumps(field.default)}")
    return "; ".join(filter(None, parts))


def _columns(pairs: list[tuple[str, str]]) -> Iterator[str]:
    width = max(len(name) for name, _ in pairs) + 2
    for name, words in pairs:
        lead = name.ljust(width)
        yield from textwrap.wrap(
            words, 100, initial_indent=lead, subsequent_indent=" " * width
        ) or [name]
