"""Which columns hold which engine's values."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

from rotorlife.errors import InputRefusedError
from rotorlife.formats._cells import clean_label
from rotorlife.formats._columns.names import Fit, Meaning, meaning_of, position_numbers
from rotorlife.formats._columns.units import Channel, channel_of
from rotorlife.formats._header import Header
from rotorlife.formats._source import ColumnUse, Source, quoted

USE_A_MAPPING = "say which with --mapping (`rotorlife inspect` prints one to start from)"
_TITLES = {"n2": "core speed", "egt": "EGT", "serial": "the serial", "engine": "the engine", "position": "the position"}
_LISTED_NAMES = 12


@dataclass(frozen=True)
class EngineColumns:
    """`position` is None where the names give none, as in a table with a row for each engine."""

    position: int | None
    n2: Channel
    egt: Channel | None
    serial_column: int | None = None
    serial: str | None = None


@dataclass(frozen=True)
class Layout:
    engines: list[EngineColumns]
    tat: Channel | None
    aircraft_column: int | None
    position_column: int | None

    @property
    def is_long(self) -> bool:
        """Whether a column says which engine each row is of, as in the samples format."""
        first = self.engines[0]
        named = first.serial_column is not None or self.position_column is not None
        return len(self.engines) == 1 and first.position is None and named

    @property
    def channels(self) -> list[Channel]:
        found = [channel for engine in self.engines for channel in (engine.n2, engine.egt)]
        return [channel for channel in (*found, self.tat) if channel]

    @property
    def label_columns(self) -> list[int]:
        found = [self.aircraft_column, self.position_column, *(engine.serial_column for engine in self.engines)]
        return [column for column in found if column is not None]


class Columns:
    """The columns of a header, looked up by name or by meaning."""

    def __init__(self, source: Source, header: Header) -> None:
        self.source, self.header = source, header
        self._by_quantity: dict[str, dict[int, Meaning]] = defaultdict(dict)
        for column, name in enumerate(header.names):
            if meaning := meaning_of(name):
                self._by_quantity[meaning.quantity][column] = meaning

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
            both = " and ".join(
                f"{quoted(self.header.names[column])} (column {column + 1})" for column in candidates[:4]
            )
            raise self.refusal(f"{both} could each be {what}; {USE_A_MAPPING}")
        return candidates[0] if candidates else None

    def use(self, column: int | None, role: str) -> None:
        if column is not None:
            self.source.findings.columns.append(ColumnUse(self.header.names[column], role))

    def listing(self) -> str:
        names = [name for name in self.header.names if name]
        more = f" and {len(names) - _LISTED_NAMES} more" if len(names) > _LISTED_NAMES else ""
        return ", ".join(map(quoted, names[:_LISTED_NAMES])) + more

    def refusal(self, cause: str) -> InputRefusedError:
        return self.source.refusal(cause, self.header.line)


def find_layout(columns: Columns) -> Layout:
    source, mapping = columns.source, columns.source.mapping
    source.findings.column_names = columns.header.names
    engines = _mapped_engines(columns) if mapping.engines else _recognised_engines(columns)
    position_column = None
    if len(engines) == 1 and engines[0].position is None and not engines[0].serial:
        if engines[0].serial_column is None:
            engines = [replace(engines[0], serial_column=_engine_column(columns))]
        if engines[0].serial_column is None:
            position_column = columns.only(list(columns.of("position")), "the engine position")
    aircraft = [columns.named(mapping.aircraft_column)] if mapping.aircraft_column else list(columns.of("aircraft"))
    has_serials = all(engine.serial or engine.serial_column is not None for engine in engines)
    if len(aircraft) > 1 and (has_serials or source.options.aircraft):
        aircraft = []
    aircraft_column = columns.only(aircraft, "the aircraft")

    for engine in engines:
        columns.use(engine.serial_column, f"serial {engine.position or ''}".strip())
    columns.use(position_column, "position")
    columns.use(aircraft_column, "aircraft")
    return Layout(engines, _air_temperature(columns), aircraft_column, position_column)


def _engine(columns: Columns, position: int | None, n2: int, egt: int | None) -> EngineColumns:
    source, header = columns.source, columns.header
    if egt is None:
        source.note(f"{quoted(header.names[n2])} has no EGT column beside it, so its creep is unknown")
    speed = channel_of(source, header, n2, "n2", position)
    return EngineColumns(position, speed, None if egt is None else channel_of(source, header, egt, "egt", position))


def _mapped_engines(columns: Columns) -> list[EngineColumns]:
    engines = []
    mapped = columns.source.mapping.engines
    for number, entry in enumerate(mapped, 1):
        n2 = columns.named(entry.n2)
        named_position = meaning.position if (meaning := meaning_of(columns.header.names[n2])) else ""
        position = entry.position or (number if len(mapped) > 1 or named_position else None)
        if not entry.position and named_position and position_numbers({named_position})[named_position] != position:
            raise columns.refusal(f"{quoted(entry.n2)} would be engine {position}; give its position in the mapping")
        engine = _engine(columns, position, n2, columns.named(entry.egt) if entry.egt else None)
        if entry.serial:
            engine = replace(engine, serial=clean_label(columns.source, entry.serial, "the mapping's serial"))
        elif entry.serial_column:
            engine = replace(engine, serial_column=columns.named(entry.serial_column))
        elif position:
            serials = _by_position(columns, "serial", Fit.SECONDARY)
            engine = replace(engine, serial_column=_best(columns, "serial", position, serials))
        engines.append(engine)
    return engines


def _by_position(columns: Columns, quantity: str, min_fit: Fit) -> dict[int | None, dict[int, Meaning]]:
    meanings = columns.of(quantity, min_fit)
    numbers = position_numbers({meaning.position for meaning in (*meanings.values(), *columns.of("n2").values())})
    grouped: dict[int | None, dict[int, Meaning]] = {}
    for column, meaning in meanings.items():
        grouped.setdefault(numbers[meaning.position], {})[column] = meaning
    return grouped


def _best(
    columns: Columns, quantity: str, position: int | None, grouped: dict[int | None, dict[int, Meaning]]
) -> int | None:
    """The one column that is clearly right, if there is any candidate."""
    ranks = {column: (meaning.fit, meaning.unit != "rpm") for column, meaning in grouped.get(position, {}).items()}
    best = [column for column, rank in ranks.items() if rank == max(ranks.values())]
    what = _TITLES[quantity] + (f" of engine {position}" if position else "")
    if len(best) == 1 and ranks[best[0]][0] == Fit.DOUBTFUL:
        raise columns.refusal(f"{quoted(columns.header.names[best[0]])} may or may not be {what}; {USE_A_MAPPING}")
    column = columns.only(best, what)
    for other in ranks.keys() - best:
        columns.source.note(f"{quoted(columns.header.names[other])} was passed over as {what}")
    return column


def _recognised_engines(columns: Columns) -> list[EngineColumns]:
    speeds, temperatures = (_by_position(columns, quantity, Fit.DOUBTFUL) for quantity in ("n2", "egt"))
    if not speeds:
        raise columns.refusal(
            f"no column is named like a core speed (N2, NG, NH) among {columns.listing()}; {USE_A_MAPPING}"
        )
    for quantity, grouped in (("n2", speeds), ("egt", temperatures)):
        if None in grouped and len(grouped) > 1:
            sure = {
                position: [c for c, m in found.items() if m.fit > Fit.DOUBTFUL] for position, found in grouped.items()
            }
            unnumbered = sure.pop(None)
            numbered = [column for found in sure.values() for column in found]
            if unnumbered and numbered:
                columns.only([unnumbered[0], numbered[0]], _TITLES[quantity])
            for position in list(sure) if unnumbered else [None]:
                del grouped[position]
    if len(speeds) == len(temperatures) == 1 and None in (*speeds, *temperatures):
        temperatures = dict(zip(speeds, temperatures.values(), strict=True))
    for position in temperatures.keys() - speeds.keys():
        name = quoted(columns.header.names[min(temperatures[position])])
        raise columns.refusal(f"no core speed column goes with {name}; {USE_A_MAPPING}")

    serials = _by_position(columns, "serial", Fit.SECONDARY)
    engines = []
    for position in sorted(speeds, key=lambda position: position or 0):
        n2 = _best(columns, "n2", position, speeds)
        assert n2 is not None
        engine = _engine(columns, position, n2, _best(columns, "egt", position, temperatures))
        engines.append(replace(engine, serial_column=_best(columns, "serial", position, serials) if position else None))
    return engines


def _engine_column(columns: Columns) -> int | None:
    serials = list(_by_position(columns, "serial", Fit.SECONDARY).get(None, {}))
    engines = list(columns.of("engine"))
    # Beside a serial, an "engine" of 1 or L is a position.
    if serials and all(position_in(columns.header.first_cell(column)) for column in engines):
        engines = []
    exact = [column for column in engines if columns.header.names[column] == "engine"]
    return columns.only(exact or engines + serials, "the engine serial")


def position_in(cell: str) -> int | None:
    """The engine position that a cell states, if that is all it states."""
    match = re.fullmatch(r"(?:eng(?:ine)?|no\.?)?[ #_]*(?:([1-8])|(l|lh|left|左发?)|r|rh|right|右发?)", cell.lower())
    return match and int(match[1] or (1 if match[2] else 2))


def _air_temperature(columns: Columns) -> Channel | None:
    name = columns.source.mapping.tat.column
    candidates = [columns.named(name)] if name else list(columns.of("tat", Fit.PRIMARY))
    if len(candidates) > 1:
        columns.source.note(
            "several columns could be the air temperature, so none is read; set tat.column in a mapping"
        )
    return channel_of(columns.source, columns.header, candidates[0], "tat", None) if len(candidates) == 1 else None


def tail_of(source: Source, stated_tail: str) -> str:
    """The aircraft whose name engines without serials take."""
    origins = (("--aircraft", source.options.aircraft), ("the file", stated_tail), ("the file's name", source.stem))
    for origin, value in origins:
        if tail := clean_label(source, value, f"the aircraft from {origin}"):
            advice = "; give --aircraft so that all its files share one history" * (origin == "the file's name")
            source.note(f"engines without serials are named after aircraft {tail}, from {origin}{advice}")
            return tail
    raise source.refusal("names neither its engines nor its aircraft; give --aircraft")
