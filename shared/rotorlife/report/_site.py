"""The pages of a running service. They share the report's templates, and one result of `remaining_life`."""

from collections import Counter
from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from rotorlife.fleet import Fleet
from rotorlife.forecast import RemainingLife, caveats_of, plan_of
from rotorlife.report._contents import gather
from rotorlife.report._fleet import by_due_date, due_by_month, findings_of
from rotorlife.report._page import page
from rotorlife.report._parts import Row, plain_rows
from rotorlife.report._record import gather_record
from rotorlife.report._words import words
from rotorlife.spans import Spans
from rotorlife.store import Store
from rotorlife.store.listings import runs_of

Shown = Literal["all", "first", "alerting", "doubted"]

ROWS_ON_A_PAGE = 200
_LATEST_RUNS = 20


class FleetQuery(NamedTuple):
    search: str = ""
    """Each of its words must be in the row."""
    show: Shown = "all"
    page: int = 1


class Site:
    """Each method returns HTML. One that takes a serial raises InputRefusedError for an unknown one."""

    def __init__(self, store: Store, fleet: Fleet, life: RemainingLife, worked_out_s: float) -> None:
        self.store, self.fleet, self.life, self.worked_out_s = store, fleet, life, worked_out_s

    def fleet_page(self, query: FleetQuery) -> str:
        wanted, rows = query.search.lower().split(), self._rows
        filters: dict[Shown, Callable[[Row], bool]] = {
            "all": lambda row: True,
            "first": lambda row: row["is_first"],
            "alerting": lambda row: row["level"] != "ok",
            "doubted": lambda row: bool(row["doubts"]),
        }
        found = [row for row in rows if filters[query.show](row) and all(word in row["text"] for word in wanted)]
        shown = found[(query.page - 1) * ROWS_ON_A_PAGE :][:ROWS_ON_A_PAGE]
        return self._page(
            "site_fleet.html",
            **self._of_the_fleet,
            rows=rows,
            shown=shown,
            found=len(found),
            query=query,
            rows_on_a_page=ROWS_ON_A_PAGE,
            doubts=self.life.doubts.sentences([row["number"] for row in shown]),
        )

    def engine_page(self, serial: str) -> str:
        open_runs = self._open_runs(serial)
        latest = plain_rows(runs_of(self.store.read_history(serial), _LATEST_RUNS))[::-1]
        values: dict[str, Any] = {"engine": None, "rows": [], "notes": []}
        if serial in self.life.engines.index or not (open_runs or latest):
            contents = gather(self.store, self.fleet, "trend", [serial], life=self.life)
            values = {
                "engine": contents.details[0],
                "rows": [row for row in contents.rows if row["engine"] == serial],
                "notes": [note for note in self.life.assumed(serial) if note not in contents.warnings],
                "findings": contents.findings,
                "warnings": contents.warnings,
            }
        return self._page("site_engine.html", **values, serial=serial, latest=latest, open_runs=open_runs)

    def part_page(self, serial: str) -> str:
        return self._page("record.html", **gather_record(self.store, self.fleet, serial, "trend", self.life)._asdict())

    def plan_page(self) -> str:
        return self._page("site_plan.html", **self._plan)

    def _page(self, template: str, **values: object) -> str:
        common = {"store_name": self.store.path.resolve().name, "fleet": self.fleet, "warnings": self._warnings}
        return page(template, worked_out_s=self.worked_out_s, **common | values, is_served=True)

    def _open_runs(self, serial: str) -> list[Row]:
        pending = self.store.pending()
        own: Spans = pending[pending.engine == serial]
        return list(plain_rows(runs_of(self.store.open_runs(own.ends())))) if len(own) else []

    @cached_property
    def _warnings(self) -> list[str]:
        return self.store.profiles.banners(self.life.engines.index)

    @cached_property
    def _rows(self) -> list[Row]:
        rows = plain_rows(self.life.parts)
        said = {name: words(name) for name in {it for row in rows for it in (row["part"], *row["doubts"])}}
        for number, (row, life) in enumerate(zip(rows, self.life.lives, strict=True)):
            texts = [row[key] or "" for key in ("engine", "aircraft", "part", "serial", "part_number", "level")]
            text = " ".join([*texts, *(said[it] for it in (row["part"], *row["doubts"]))]).lower()
            row |= {"number": number, "last_engine": life.last_engine, "text": text}
        by_date = by_due_date(rows)
        firsts = {row["engine"]: row["number"] for row in reversed(by_date)}
        for row in rows:
            row["is_first"] = row["engine"] is not None and firsts[row["engine"]] == row["number"]
        return by_date

    @cached_property
    def _of_the_fleet(self) -> dict[str, object]:
        engines, rows = self.life.engines, self._rows
        last_run_end_s = float(engines["last_run_end_s"].max()) if len(engines) else np.nan
        return {
            "engine_count": len(engines),
            "levels": Counter(row["level"] for row in rows),
            "in_doubt": sum(bool(row["doubts"]) for row in rows),
            "due_by_month": due_by_month(rows, last_run_end_s),
            "findings": findings_of(engines, self.fleet.alerts),
            "notes": [it for it in [*caveats_of(self.store), *self.life.assumed()] if it not in self._warnings],
        }

    @cached_property
    def _plan(self) -> dict[str, object]:
        visits = plan_of(self.life, self.fleet.plan.run_flights)
        doubts = self.life.doubts.sentences()
        return {
            "visits": plain_rows(visits),
            "months": visits.attrs["months"],
            "notes": [note for note in visits.attrs["notes"] if note not in doubts],
            "doubts": doubts,
            "in_doubt": int(self.life.parts["doubts"].map(bool).sum()),
        }


def message_page(title: str, message: str, asks_for_token: bool = False) -> str:
    values = {"title": title, "message": message, "asks_for_token": asks_for_token}
    return page("site_message.html", **values, warnings=[], is_served=True, worked_out_s=None)
