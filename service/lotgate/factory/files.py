"""Factory files: TOML, or the same keys in JSON or YAML."""

import json
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

import yaml

from lotgate.factory.definition import Factory, parse_factory
from lotgate.factory.encoding import decode, read_bytes
from lotgate.factory.errors import InputError, LimitError, Problem

MAX_VALUES = 2_000_000


def load_factory(path: str | Path, encoding: str | None = None) -> Factory:
    """Reads and checks a factory file. Its `name` defaults to the file's stem."""
    path = Path(path)
    data = _parse(decode(read_bytes(path), str(path), encoding), path)
    if not isinstance(data, dict) or not data:
        raise InputError.at(str(path), "holds no factory; `lotgate init` writes one to start from")
    try:
        return parse_factory({"name": path.stem} | data)
    except InputError as error:
        raise InputError(
            Problem(f"{path}: {field}" if field else str(path), cause)
            for field, cause in error.problems
        ) from None


def _parse(text: str, path: Path) -> Any:
    suffix = path.suffix.lower()
    try:
        if suffix == ".json" or (suffix not in (".yaml", ".yml") and text.lstrip()[:1] == "{"):
            return json.loads(text, object_pairs_hook=_unique)
        if suffix in (".yaml", ".yml"):
            return _Yaml(text).read()
        return tomllib.loads(text)
    except RecursionError:
        raise InputError.at(str(path), "is nested too deeply") from None
    except LimitError as error:
        raise error.within(str(path)) from None
    except (ValueError, yaml.YAMLError) as error:
        cause = " ".join(str(error).replace('in "<unicode string>", ', "at ").split())
        if "integer string conversion" in cause:
            cause = "it holds a number with thousands of digits"
        if any(quote in text for quote in "\u201c\u201d\u2018\u2019"):
            cause += "; it holds curly quotes, which may need to be straight ones"
        raise InputError.at(str(path), f"cannot be parsed: {cause[:400]}") from None


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    for key, count in Counter(key for key, _ in pairs).items():
        if count > 1:
            raise ValueError(f"the key {key[:80]!r} is given twice")
    return dict(pairs)


class _Yaml:
    """Reads YAML with scalars as text, so that a step `010`, a station `no` and `22:00` survive."""

    def __init__(self, text: str) -> None:
        self._root = yaml.compose(text, yaml.SafeLoader)
        self._values = 0

    def read(self) -> Any:
        return self._root and self._value(self._root)

    def _value(self, node: yaml.Node) -> Any:
        self._values += 1
        if self._values > MAX_VALUES:
            raise LimitError.at("", f"holds more than {MAX_VALUES:,} values, with aliases expanded")
        if isinstance(node, yaml.SequenceNode):
            return [self._value(item) for item in node.value]
        if isinstance(node, yaml.MappingNode):
            own = _unique([(str(key.value), self._value(value)) for key, value in node.value])
            merged = own.pop("<<", [])
            for base in merged if isinstance(merged, list) else [merged]:
                if not isinstance(base, dict):
                    raise ValueError("<< must refer to a table of keys")
                own = base | own
            return {key: value for key, value in own.items() if value is not None}
        return None if node.tag.endswith(":null") else node.value
