"""Finding a column of a header by its name or by its meaning."""

import re
from collections import defaultdict

from rotorlife.errors import InputRefusedError
from rotorlife.formats._columns.names import Fit, Meaning, meanings_of
from rotorlife.formats._header import Header
from rotorlife.formats._source import ColumnUse, Source, quoted

USE_A_MAPPING = "say which with --mapping (`rotorlife inspect` prints one to start from)"
_LISTED_NAMES = 12


class Columns:
    """The columns of a header, looked up by name or by meaning."""

    def __init__(self, source: Source, header: Header) -> None:
        self.source, self.header = source, header
        self._by_quantity: dict[str, dict[int, Meaning]] = defaultdict(dict)
        self.meanings = meanings_of(header.names)
        for column, meaning in self.meanings.items():
            self._by_quantity[meaning.quantity][column] = meaning

    def quoted(self, column: int) -> str:
        return quoted(self.header.names[column])

    def of(self, quantity: str, min_fit: Fit = Fit.SECONDARY) -> dict[int, Meaning]:
        return {column: meaning for column, meaning in self._by_quantity[quantity].items() if meaning.fit >= min_fit}

    def named(self, name: str) -> int:
        """The column that a mapping means by a name, or by "#3" for the third."""
        names = self.header.names
        matches = [column for column, other in enumerate(names) if other == name] or [
            column for column, other in enumerate(names) if other.casefold().split() == name.casefold().split()
        ]
        if not matches and re.fullmatch(r"#[1-9][0-9]{0,5}", name) and int(name[1:]) <= len(names):
            return int(name[1:]) - 1
        if not matches:
            raise self.refusal(f"has no column {quoted(name)}, which the mapping names; it has {self.listing()}")
        if len(matches) > 1:
            numbers = " or ".join(f'"#{column + 1}"' for column in matches)
            raise self.refusal(f"has several columns {quoted(name)}; in the mapping write {numbers}")
        return matches[0]

    def only(self, candidates: list[int], what: str) -> int | None:
        if len(candidates) > 1:
            both = " and ".join(f"{self.quoted(column)} (column {column + 1})" for column in candidates[:4])
            raise self.refusal(f"{both} could each be {what}; {USE_A_MAPPING}")
        return candidates[0] if candidates else None

    def use(self, column: int | None, role: str) -> None:
        if column is not None:
            self.source.findings.columns.append(ColumnUse(self.header.names[column], role))

    def listing(self) -> str:
        names = [name for name in self.header.names if name]
        more = f" and {len(names) - _LISTED_NAMES} more" if len(names) > _LISTED_NAMES else ""
        return ", ".join(map(quoted, names[:_LISTED_NAMES])) + more + self.header.search_limit

    def refusal(self, cause: str) -> InputRefusedError:
        return self.source.refusal(cause, self.header.line)
