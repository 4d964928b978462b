"""Adding to the text of a fleet file, and keeping its comments and its layout."""

import re
from collections.abc import Mapping
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit.items import AoT, InlineTable, Table

from rotorlife.durations import DAY_S
from rotorlife.errors import InputRefusedError
from rotorlife.fleet._loading import parse_fleet
from rotorlife.fleet._records import Record

Values = Mapping[str, Any]
"""A record's keys. One that is None is left out, or taken out."""

_NEW_FILE = "# The fleet file. `rotorlife fleet import` adds to it, and keeps what you write here.\n"
# With the comments that stand right above it, unless they head the file.
_FIRST_TABLE = re.compile(r"^(?:[ \t]*#.*\n)*([ \t]*)\[\[?[\w.\"' -]+\]\]?[ \t]*(?:#.*)?$", re.MULTILINE)


class FleetDocument:
    def __init__(self, text: str, path: Path) -> None:
        """An empty text is that of a new file. Raises ConfigError."""
        self._path, self._original, self._is_edited = path, text, False
        self.fleet = parse_fleet(text or _NEW_FILE, path)
        """As it was before the edits since `reload`."""
        self._toml = tomlkit.parse((text or _NEW_FILE).replace("\r\n", "\n").removesuffix("\n") + "\n")
        self._inline = {name: len(it) for name, it in self._toml.items() if isinstance(it, list)}

    @property
    def text(self) -> str:
        if not self._is_edited:
            return self._original
        return self._toml.as_string().replace("\n", "\r\n" if "\r\n" in self._original else "\n")

    def reload(self) -> None:
        """Raises ConfigError if the edits contradict the rest."""
        if self._is_edited:
            self.fleet = parse_fleet(self.text, self._path)
            self._inline = {name: len(it) for name, it in self._toml.items() if isinstance(it, list)}

    def add(self, list_name: str, values: Values) -> None:
        if list_name not in self._toml:
            text = self._toml.as_string()
            at = (found.start() or found.start(1)) if (found := _FIRST_TABLE.search(text)) else len(text)
            new_list = f"{list_name} = [\n]\n" + "\n" * bool(found)
            self._toml = tomlkit.parse(text[:at].rstrip("\n") + "\n\n" * bool(at) + new_list + text[at:])
        records: Any = self._toml[list_name]
        if isinstance(records, AoT):
            following = _take_what_follows(records[-1])
            records.append({key: value for key, value in values.items() if value is not None})
            records[-1].trivia.indent = "\n"
            records[-1].value.body.extend(following)
        else:
            records.append(_inline_table(values))
            records.multiline(True)
        self._is_edited = True

    def change(self, list_name: str, record: Record, values: Values) -> None:
        """Raises InputRefusedError for a record that stands in a table, which only its owner should rewrite."""
        number = next(n for n, it in enumerate(getattr(self.fleet, list_name)) if it is record)
        if number >= self._inline.get(list_name, 0):
            edits = [f"empty `{key}`" if it is None else f"set `{key}` to {it}" for key, it in values.items()]
            raise InputRefusedError(f"{record.where}: {' and '.join(edits)} there, and import the sheet again")
        records: Any = self._toml[list_name]
        if isinstance(records[number], InlineTable):
            records[number] = _inline_table({**records[number].unwrap(), **values})
        else:
            following = _take_what_follows(records[number])
            for key, value in values.items():
                if value is None:
                    records[number].pop(key, None)
                else:
                    records[number][key] = value
            records[number].value.body.extend(following)
        self._is_edited = True


def written_time(epoch_s: int) -> date | datetime:
    moment = datetime.fromtimestamp(epoch_s, UTC)
    return moment if epoch_s % DAY_S else moment.date()


def _take_what_follows(table: Table) -> list[Any]:
    """The comments and empty lines that end a table belong to the next one."""
    body, following = table.value.body, list[Any]()
    while body and body[-1][0] is None:
        following.insert(0, body.pop())
    return following


def _inline_table(values: Values) -> Any:
    pairs = (f"{key} = {tomlkit.item(value).as_string()}" for key, value in values.items() if value is not None)
    return tomlkit.value(f"{{ {', '.join(pairs)} }}")
