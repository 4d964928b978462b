"""Which columns may hold which engine's values, as far as their names tell. `channels` chooses among them."""

from dataclasses import dataclass, replace

from rotorlife.formats._cells import clean_label
from rotorlife.formats._columns.lookup import USE_A_MAPPING, Columns
from rotorlife.formats._columns.names import Fit, position_numbers
from rotorlife.formats._columns.positions import positions_in
from rotorlife.formats._columns.units import Channel, channel_of
from rotorlife.formats._source import quoted

ByPosition = dict[int | None, list[int]]


@dataclass(frozen=True)
class EngineColumns:
    """The candidates for one engine's channels. `position` is None where the names give none."""

    position: int | None
    speeds: list[int]
    temperatures: list[int]
    # N1 is the core in many turboshafts and turboprops.
    n1_speeds: list[int]
    serial_column: int | None = None
    serial: str | None = None
    # Gas path temperatures such as T5, for an engine that has nothing named like an EGT.
    stations: tuple[int, ...] = ()

    @property
    def candidates(self) -> list[int]:
        return [*self.speeds, *self.temperatures, *self.n1_speeds]


@dataclass(frozen=True)
class Layout:
    engines: list[EngineColumns]
    tat: Channel | None
    aircraft_column: int | None
    position_column: int | None
    # Rotor speed, torque and the like, which show whether an N1 is a fan or a gas generator.
    shaft_columns: list[int]

    @property
    def is_long(self) -> bool:
        """Whether a column says which engine each row is of, as in the samples format."""
        first = self.engines[0]
        named = first.serial_column is not None or self.position_column is not None
        return len(self.engines) == 1 and first.position is None and named

    @property
    def value_columns(self) -> list[int]:
        candidates = [column for engine in self.engines for column in (*engine.candidates, *engine.stations)]
        return [*candidates, *self.shaft_columns, *([self.tat.column] if self.tat else [])]

    @property
    def label_columns(self) -> list[int]:
        found = [self.aircraft_column, self.position_column, *(engine.serial_column for engine in self.engines)]
        return [column for column in found if column is not None]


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
    shafts = [] if mapping.engines or source.is_message else list(columns.of("rotor"))
    if any(engine.n1_speeds for engine in engines):
        shafts += [*columns.of("shaft"), *columns.of("torque")]
    return Layout(engines, _air_temperature(columns), aircraft_column, position_column, shafts)


def _mapped_engines(columns: Columns) -> list[EngineColumns]:
    engines = []
    mapped = columns.source.mapping.engines
    for number, entry in enumerate(mapped, 1):
        n2 = columns.named(entry.n2)
        named_position = columns.meanings[n2].position if n2 in columns.meanings else ""
        position = entry.position or (number if len(mapped) > 1 or named_position else None)
        if not entry.position and named_position and position_numbers({named_position})[named_position] != position:
            raise columns.refusal(f"{quoted(entry.n2)} would be engine {position}; give its position in the mapping")
        engine = EngineColumns(position, [n2], [columns.named(entry.egt)] if entry.egt else [], [])
        if entry.serial:
            engine = replace(engine, serial=clean_label(columns.source, entry.serial, "the mapping's serial"))
        elif entry.serial_column:
            engine = replace(engine, serial_column=columns.named(entry.serial_column))
        else:
            engine = replace(engine, serial_column=_serial_column(columns, position))
        engines.append(engine)
    return engines


def _by_position(columns: Columns, quantity: str, min_fit: Fit = Fit.SECONDARY) -> ByPosition:
    meanings = columns.of(quantity, min_fit)
    numbers = position_numbers({meaning.position for meaning in (*meanings.values(), *columns.of("n2").values())})
    grouped: ByPosition = {}
    for column, meaning in meanings.items():
        grouped.setdefault(numbers[meaning.position], []).append(column)
    return grouped


def _recognised_engines(columns: Columns) -> list[EngineColumns]:
    speeds, temperatures = (_candidates(columns, quantity) for quantity in ("n2", "egt"))
    # The samples format defines `n2_pct` as the core, and a message may be too short to tell it from a fan by.
    is_defined = columns.source.is_message or {"engine", "n2_pct"} <= set(columns.header.names)
    n1_speeds = {} if is_defined else _by_position(columns, "n1")
    stations = {} if columns.source.is_message or temperatures else _by_position(columns, "station")
    if not speeds and any(map(columns.of, ("shaft", "torque", "rotor"))):
        speeds = {position: [] for position in n1_speeds}
    if not speeds:
        raise columns.refusal(
            f"no column is named like a core speed (N2, NG, NH) among {columns.listing()}; {USE_A_MAPPING}"
        )
    for others in (temperatures, n1_speeds, stations):
        if len(speeds) == len(others) == 1 and None in (*speeds, *others):
            others[next(iter(speeds))] = others.popitem()[1]
    return [
        EngineColumns(
            position,
            speeds.get(position, []),
            temperatures.get(position, []),
            n1_speeds.get(position, []),
            _serial_column(columns, position),
            stations=tuple(stations.get(position, [])),
        )
        for position in sorted(speeds.keys() | temperatures.keys(), key=lambda position: position or 0)
    ]


def _candidates(columns: Columns, quantity: str) -> ByPosition:
    """Where some names have a position and some have none, the latter are rivals of the first engine's."""
    grouped = _by_position(columns, quantity, Fit.DOUBTFUL)
    if None not in grouped or len(grouped) == 1:
        return grouped
    sure = columns.of(quantity)
    unnumbered = [column for column in grouped.pop(None) if column in sure]
    if unnumbered and len(unnumbered) == len(sure):
        return {None: unnumbered}
    grouped[min(grouped, key=str)] += unnumbered
    return grouped


def _serial_column(columns: Columns, position: int | None) -> int | None:
    candidates = _by_position(columns, "serial").get(position, []) if position else []
    best = [column for column in candidates if column in columns.of("serial", Fit.PRIMARY)]
    return columns.only(best or candidates, f"the serial of engine {position}")


def _engine_column(columns: Columns) -> int | None:
    serials = _by_position(columns, "serial").get(None, [])
    engines = list(columns.of("engine"))
    # Beside a serial, an "engine" of 1 or L is a position.
    if serials and all(positions_in([columns.header.first_cell(column) for column in engines])):
        engines = []
    exact = [column for column in engines if columns.header.names[column] == "engine"]
    return columns.only(exact or engines + serials, "the engine serial")


def _air_temperature(columns: Columns) -> Channel | None:
    name = columns.source.mapping.tat.column
    candidates = [columns.named(name)] if name else list(columns.of("tat", Fit.PRIMARY))
    if len(candidates) > 1:
        columns.source.note(
            "several columns could be the air temperature, so none is read; set tat.column in a mapping"
        )
    return channel_of(columns, candidates[0], "tat", None) if len(candidates) == 1 else None
