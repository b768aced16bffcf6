"""Options that several commands share, and that each takes as one object."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

Command = Callable[..., None]


def option_group(
    parameter: str, options: Mapping[str, Any], build: Callable[..., Any]
) -> Callable[[Command], Command]:
    """Shows a command's keyword `parameter` as `options`, which `build` turns into its value."""
    keyword = inspect.Parameter.KEYWORD_ONLY
    shared = [inspect.Parameter(name, keyword, default=None, annotation=it) for name, it in options.items()]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            value = build(**{name: arguments.pop(name) for name in options})
            command(**arguments, **{parameter: value})

        own = [it for it in inspect.signature(command).parameters.values() if it.name != parameter]
        run.__signature__ = inspect.Signature(own + shared)  # type: ignore[attr-defined]
        run.__annotations__ = {it.name: it.annotation for it in own + shared}
        return run

    return decorate
