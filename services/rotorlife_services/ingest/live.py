"""Playing flights as a live feed, and posting them to an ingest service."""

import gzip
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pyarrow as pa

from rotorlife.errors import ConfigError, InputRefusedError
from rotorlife.samples import concat_samples, times_ms
from rotorlife_services.common.sink import UnavailableError
from rotorlife_services.ingest.export import write_csv

_TICK_S = 1.0
_RETRY_AFTER_S = 2
_GIVE_UP_AFTER_S = 120
_ROWS_PER_POST = 100_000


class _Player:
    def __init__(self, flights: Iterator[pa.Table]) -> None:
        self._flights = flights
        self.rest = next(flights, None)

    def until(self, time_ms: float) -> Iterator[pa.Table]:
        while self.rest is not None:
            due = int(np.searchsorted(times_ms(self.rest), time_ms, side="right"))
            if due:
                yield self.rest.slice(0, due)
            if due < len(self.rest):
                self.rest = self.rest.slice(due)
                return
            self.rest = next(self._flights, None)


def play(fleet: Iterable[Iterator[pa.Table]], speed: float, send: Callable[[pa.Table], None]) -> None:
    """Once a second, send `speed` more seconds of every engine's flights. A slow receiver slows the clock."""
    players = [_Player(flights) for flights in fleet]
    clock_ms = float(min(times_ms(player.rest)[0] for player in players if player.rest is not None))
    while True:
        next_tick_s = time.monotonic() + _TICK_S
        due = [table for player in players for table in player.until(clock_ms)]
        if due:
            _send_patiently(send, concat_samples(due))
        if all(player.rest is None for player in players):
            return
        clock_ms += 1000 * speed * _TICK_S
        time.sleep(max(0.0, next_tick_s - time.monotonic()))


def _send_patiently(send: Callable[[pa.Table], None], samples: pa.Table) -> None:
    deadline_s = time.monotonic() + _GIVE_UP_AFTER_S
    while True:
        try:
            return send(samples)
        except UnavailableError:
            if time.monotonic() > deadline_s:
                raise
            time.sleep(_RETRY_AFTER_S)


def post_samples(url: str, token: str | None, samples: pa.Table) -> None:
    if not url.startswith(("http://", "https://")):
        raise ConfigError(f"--url must begin with http:// or https://, and is {url}")
    headers = {"Content-Type": "text/csv", "Content-Encoding": "gzip"} | (
        {"Authorization": f"Bearer {token}"} if token else {}
    )
    for first in range(0, len(samples), _ROWS_PER_POST):
        text = pa.BufferOutputStream()
        write_csv(text, [samples.slice(first, _ROWS_PER_POST)])
        request = urllib.request.Request(f"{url.rstrip('/')}/v1/samples", gzip.compress(text.getvalue(), 1), headers)
        try:
            urllib.request.urlopen(request, timeout=90).close()
        except urllib.error.HTTPError as error:
            failure = UnavailableError if error.code in (429, 503) else InputRefusedError
            raise failure(f"{url} answers {error.code}: {error.read().decode(errors='replace')}") from error
        except OSError as error:
            raise UnavailableError(f"{url} does not answer: {error}") from error
