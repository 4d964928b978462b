"""The live row again, on a store that the same 100,000 engines have been filling for a day."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pyarrow as pa
from speed.brokered import new_cluster, running_broker
from speed.kafka_live import live_services, ten_minutes
from speed.many_engines import Fleet
from speed.measure import Figure
from speed.stores import made_up_runs
from speed.traces import flights

import rotorlife
from rotorlife.samples import sample_table, shard_of
from rotorlife.spans import NO_SPANS, Spans
from rotorlife.store import Store
from rotorlife.store._damage import replace_runs
from rotorlife.store._lots import Lots
from rotorlife.store._sample_files import encoded
from support.flights import START_S

# As the services leave them. That is further back than a run is ever read, and a large merge falls due in minutes.
FILE_SECONDS = [2560] * 7 + [160] * 14
ENGINES_AT_ONCE = 200
# The trace's flights are two hours long, so this fills the day's files of the history.
RUNS_TODAY = 12
FIRST_RUN_S = START_S // 86_400 * 86_400


class AgedFleet(Fleet):
    def fill(self, store: Store) -> None:
        """The archive is written directly, which takes minutes and not hours."""
        rotorlife.recompute(store.path, history_files="day")
        serials = np.array(self._serials.to_pylist(), object)
        by_serial = np.argsort(serials)
        shards = np.array([shard_of(serial, store.shards) for serial in serials[by_serial]])
        with ThreadPoolExecutor(2) as pool:
            engines = (by_serial[shards == number] for number in range(store.shards))
            list(pool.map(partial(self._fill_shard, store, serials), store._shards, engines))

    def _fill_shard(self, store, serials, shard, engines) -> None:
        folder = store.path / "samples" / shard.name / str(np.datetime64(START_S, "s").astype("datetime64[M]"))
        folder.mkdir(parents=True)
        for seconds in np.split(np.arange(-sum(FILE_SECONDS), 0) + 1, np.cumsum(FILE_SECONDS)[:-1]):
            groups = np.array_split(engines, len(engines) // ENGINES_AT_ONCE if len(seconds) > 1000 else 1)
            name, data = encoded(self._samples(group, seconds) for group in groups)
            (folder / name).write_bytes(data)
        starts = np.cumsum([0, *map(len, flights())])
        flown_s = self._places[engines] - starts[np.searchsorted(starts, self._places[engines], "right") - 1]
        shard.note_pending(Spans.of(serials[engines], START_S - flown_s, np.full(len(engines), START_S)))
        runs = made_up_runs(list(serials[engines]), FIRST_RUN_S + 4000 * np.arange(RUNS_TODAY))
        replace_runs(store.path, shard.name, NO_SPANS, NO_SPANS, runs, "day")

    def _samples(self, engines, seconds) -> Lots:
        rows = ((self._places[engines, None] + seconds) % len(self._trace)).ravel()
        codes = np.repeat(np.arange(len(engines), dtype=np.int32), len(seconds))
        serials = pa.DictionaryArray.from_arrays(codes, self._serials.take(engines))
        time_ms = np.tile((START_S + seconds) * 1000, len(engines))
        return Lots.of(sample_table(serials, time_ms, self._trace.n2[rows], self._trace.egt[rows]))


def figures() -> Iterator[Figure]:
    with running_broker() as broker, new_cluster(broker) as cluster:
        fleet = AgedFleet()
        fleet.fill(cluster.store)
        with live_services(cluster) as (publisher, services):
            yield from ten_minutes("Live, after a day", cluster, fleet, publisher, services)
