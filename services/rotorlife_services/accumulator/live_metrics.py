"""The engines that are on a live feed, as Prometheus metrics."""

import math
import time
from collections.abc import Collection, Iterator

from prometheus_client import Metric
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from rotorlife_services.accumulator.feeds import Feeds
from rotorlife_services.common.metrics import OPEN_FEEDS

_EVERY_S = 2
# Figures that are not being kept up may be those of partitions that another instance has taken over.
_STALE_AFTER_S = 15


class LiveMetrics(Collector):
    """Only the thread that owns the feeds may look into them, so it leaves the metrics here for the scrape."""

    def __init__(self, engine_limit: int) -> None:
        self._limit = engine_limit
        self._families: list[Metric] = []
        self._shown_s = -float("inf")

    def describe(self) -> list[Metric]:
        return []

    def collect(self) -> Iterator[Metric]:
        return iter(self._families if time.monotonic() - self._shown_s < _STALE_AFTER_S else ())

    def show(self, feeds: Collection[Feeds]) -> None:
        OPEN_FEEDS.set(sum(map(len, feeds)))
        if time.monotonic() - self._shown_s < _EVERY_S:
            return
        engines, turning = map(sum, zip((0, 0), *(it.live_counts() for it in feeds), strict=True))
        total = GaugeMetricFamily("rotorlife_engines_running", "On this instance's live feeds.", turning)
        running = GaugeMetricFamily(
            "rotorlife_engine_running", "Whether an engine on a live feed turns.", labels=["engine"]
        )
        labels = ["engine", "part", "location", "mechanism"]
        damage = GaugeMetricFamily(
            "rotorlife_open_run_damage_ratio", "The open run, were it to end now.", labels=labels
        )
        if engines <= self._limit:
            for engine, value in (item for it in feeds for item in it.live_engines().items()):
                running.add_metric([engine], value)
            so_far: dict[tuple[str, ...], float] = {}
            for row in (row for it in feeds for row in it.live_runs().select([*labels, "damage"]).to_pylist()):
                account = tuple(row[key] for key in labels)
                so_far[account] = so_far.get(account, 0) + (math.nan if row["damage"] is None else row["damage"])
            for account, share in so_far.items():
                if not math.isnan(share):
                    damage.add_metric(account, share)
        self._families, self._shown_s = [total, running, damage], time.monotonic()
