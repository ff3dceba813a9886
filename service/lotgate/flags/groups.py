"""Flags that several commands share, declared once as the fields of a dataclass."""

import functools
from collections.abc import Callable
from dataclasses import is_dataclass
from inspect import Parameter, signature
from typing import Any


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Shows typer each dataclass parameter as its fields, and hands the command an instance."""
    groups: dict[str, Any] = {}
    flat: list[Parameter] = []
    for parameter in signature(command).parameters.values():
        if isinstance(group := parameter.annotation, type) and is_dataclass(group):
            groups[parameter.name] = group
            flat += signature(group).parameters.values()
        else:
            flat.append(parameter)

    @functools.wraps(command)
    def run(**values: Any) -> None:
        for name, group in groups.items():
            values[name] = group(**{key: values.pop(key) for key in signature(group).parameters})
        command(**values)

    flat = [parameter.replace(kind=Parameter.KEYWORD_ONLY) for parameter in flat]
    vars(run)["__signature__"] = signature(command).replace(parameters=flat)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return run
