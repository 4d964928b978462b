"""Reading TOML that people write, with errors that name the key."""

import codecs
import difflib
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from rotorlife.errors import ConfigError

Model = TypeVar("Model", bound=BaseModel)


def read_settings_text(path: Path) -> str:
    """UTF-8, or what a byte-order mark from a Windows editor says."""
    try:
        data = path.read_bytes()
        return data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except OSError as error:
        raise ConfigError(f"{path}: {error.strerror}") from error
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ConfigError(f"{path} line {line}: the text is not UTF-8; save the file as UTF-8") from error


def parse_settings(model: type[Model], text: str, source: str) -> Model:
    try:
        return model.model_validate(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{source}: not valid TOML: {error}") from error
    except ValidationError as error:
        keys = set(_keys(model))
        raise ConfigError("\n".join(f"{source}: {_explain(fault, keys)}" for fault in error.errors())) from None


def _keys(model: type[BaseModel]) -> Iterator[str]:
    schema = model.model_json_schema()
    for table in (schema, *schema.get("$defs", {}).values()):
        yield from table.get("properties", ())


def _explain(fault: ErrorDetails, keys: set[str]) -> str:
    place = ".".join(str(step) for step in fault["loc"] if step != "[key]")
    if fault["type"] == "extra_forbidden":
        key = str(fault["loc"][-1])
        if key in keys:
            return f"{place}: this key belongs in another table"
        close = difflib.get_close_matches(key, sorted(keys), n=1)
        return f"{place}: unknown key" + (f"; did you mean {close[0]}?" if close else "")
    if fault["type"] == "missing":
        return f"{place}: is missing"
    if fault["type"] == "value_error":
        reason = fault["msg"].removeprefix("Value error, ")
        return f"{place}: {reason}" if place else reason
    return f"{place}: {fault['msg'].replace('Input should', 'must')}, not {fault['input']!r}"
