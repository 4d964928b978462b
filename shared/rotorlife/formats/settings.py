"""Reading TOML that people write, with errors that name the key."""

import codecs
import difflib
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from rotorlife.errors import ConfigError

Model = TypeVar("Model", bound=BaseModel)

_MAX_NESTING = 32


def read_settings_text(path: Path, what: str = "") -> str:
    """UTF-8, or what a byte-order mark from a Windows editor says. `what` names the kind of file in an error."""
    try:
        data = path.read_bytes()
        return data.decode("utf-16" if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except OSError as error:
        raise ConfigError(f"{path}: {what and f'cannot read {what}: '}{error.strerror}") from error
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ConfigError(f"{path} line {line}: the text is not UTF-8; save the file as UTF-8") from error


def parse_toml(text: str, source: str) -> dict[str, Any]:
    """The tables of a TOML text. Raises ConfigError, whose message begins with `source`."""
    too_deep = f"{source}: tables or lists are nested more than the limit of {_MAX_NESTING} deep; flatten them"
    try:
        written = tomllib.loads(text)
    except ValueError as error:
        is_repeated = "immutable" in str(error) or "twice" in str(error)
        advice = "; the file has that name further up, so join the two there, or delete one" * is_repeated
        raise ConfigError(f"{source}: not valid TOML: {error}{advice}") from error
    except RecursionError:
        raise ConfigError(too_deep) from None
    # Dotted keys nest without the parser's recursing, and would overflow whatever reads them next.
    level: list[Any] = [written]
    for _ in range(_MAX_NESTING + 1):
        children = (value.values() if isinstance(value, dict) else value for value in level)
        level = [child for values in children for child in values if isinstance(child, dict | list)]
    if level:
        raise ConfigError(too_deep)
    return written


def parse_settings(model: type[Model], text: str, source: str) -> Model:
    """TOML text as a checked model. Raises ConfigError, with a line for each wrong key."""
    return validate_settings(model, parse_toml(text, source), source)


def validate_settings(model: type[Model], written: object, source: str, item_label: str = " (item {})") -> Model:
    """As `parse_settings`, for values that are parsed already. `item_label` is how errors number a list's items."""
    try:
        return model.model_validate(written)
    except ValidationError as error:
        keys = set(_keys(model))
        reasons = (_explain(fault, _place(fault, written, item_label), keys) for fault in error.errors())
        raise ConfigError("\n".join(f"{source}: {reason}" for reason in reasons)) from None


def _keys(model: type[BaseModel]) -> Iterator[str]:
    schema = model.model_json_schema()
    for table in (schema, *schema.get("$defs", {}).values()):
        yield from table.get("properties", ())


def _place(fault: ErrorDetails, written: object, item_label: str) -> str:
    """The keys as they stand in the file: without the tag that pydantic adds for a table's `model`."""
    place, tagged = "", None
    for step in fault["loc"]:
        if isinstance(written, dict) and written is not tagged and written.get("model") == step:
            tagged = written
        elif isinstance(written, list) and isinstance(step, int):
            place, written = place + item_label.format(step + 1), written[step]
        elif step != "[key]":
            place, written = f"{place}.{step}", written.get(step) if isinstance(written, dict) else None
    return place.removeprefix(".")


def _explain(fault: ErrorDetails, place: str, keys: set[str]) -> str:
    if fault["type"] == "union_tag_not_found":
        return f"{place}.model: is missing"
    if fault["type"] == "union_tag_invalid":
        return f"{place}.model: must be one of {fault['ctx']['expected_tags']}, not {fault['ctx']['tag']!r}"
    if fault["type"] in ("model_type", "model_attributes_type"):
        return f"{place}: must be a table, not {fault['input']!r}"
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
