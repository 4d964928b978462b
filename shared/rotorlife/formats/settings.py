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
        written = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ConfigError(f"{source}: not valid TOML: {error}") from error
    return validate_settings(model, written, source)


def validate_settings(model: type[Model], written: object, source: str) -> Model:
    try:
        return model.model_validate(written)
    except ValidationError as error:
        keys = set(_keys(model))
        reasons = (_explain(fault, _place(fault, written), keys) for fault in error.errors())
        raise ConfigError("\n".join(f"{source}: {reason}" for reason in reasons)) from None


def _keys(model: type[BaseModel]) -> Iterator[str]:
    schema = model.model_json_schema()
    for table in (schema, *schema.get("$defs", {}).values()):
        yield from table.get("properties", ())


def _place(fault: ErrorDetails, written: object) -> str:
    """The keys as they stand in the file: without the tag that pydantic adds for a table's `model`."""
    place, tagged = "", None
    for step in fault["loc"]:
        if isinstance(written, dict) and written is not tagged and written.get("model") == step:
            tagged = written
        elif isinstance(written, list) and isinstance(step, int):
            place, written = f"{place} (item {step + 1})", written[step]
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
