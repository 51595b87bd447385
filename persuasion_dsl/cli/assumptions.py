"""The flags for other assumptions, which `solve`, `sweep` and `audit` share."""

import inspect
from collections.abc import Callable
from typing import Annotated, TypeVar

from typer import Option

Command = TypeVar("Command", bound=Callable[..., None])


def _number(name: str, metavar: str, meaning: str) -> inspect.Parameter:
    annotation = Annotated[str | None, Option(metavar=metavar, help=meaning)]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _switch(name: str, meaning: str) -> inspect.Parameter:
    annotation = Annotated[bool, Option(f"--{name}", help=meaning)]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=False, annotation=annotation)


OPTIONS = (
    _number("signals", "K", "At most K different signals."),
    _number("credibility", "C", "The announced scheme is used with probability C; 0 is cheap talk."),
    _number("ambiguity", "R", "The worst case, over types' priors within total variation R of the model's."),
    _switch("regret", "Minimise the worst regret over those priors; R is then 1 unless given."),
    _switch("prices", "Menus in which each entry has a price."),
)


def with_assumptions(command: Command) -> Command:
    """Show Typer these options in place of a command's `**assumptions`."""
    *named, _ = inspect.signature(command).parameters.values()
    command.__signature__ = inspect.Signature([*named, *OPTIONS])  # type: ignore[attr-defined]
    command.__annotations__ = {own.name: own.annotation for own in (*named, *OPTIONS)}
    return command
