"""The fleet file of a running service, which follows edits to it."""

import math
import threading
import time
from pathlib import Path

import pyarrow as pa

from rotorlife.errors import ConfigError
from rotorlife.fleet import Fleet, Positions, load_fleet
from rotorlife.profile import EngineProfiles
from rotorlife.samples import engine_codes
from rotorlife.store import Store, linked_fleet
from rotorlife.store.files import FileVersion, file_version
from rotorlife_services.common import logs as log
from rotorlife_services.common.metrics import FLEET_FILE_ERRORS
from rotorlife_services.common.service import Pulse
from rotorlife_services.common.sink import UnavailableError

_LOOK_EVERY_S = 0.25
# An editor may be half way through writing it, and half a table can be valid.
_AT_REST_S = 1
_SAMPLES_WAIT_S = 5
# The fault may lie in a table that only the refused version names.
_RETRY_EVERY_S = 10

_REFUSED, _NEEDS_RECOMPUTE = "refused", "needs_recompute"
_CONSEQUENCES = {
    _REFUSED: "the fleet file is refused, and its last good version stays in force",
    _NEEDS_RECOMPUTE: "the fleet file is in force, but not all of its profiles",
}


class FleetFile:
    """While the file is wrong, its last good version stays in force."""

    def __init__(self, fleet: Fleet, linked_by: Path | None = None, store: Store | None = None) -> None:
        """It follows whichever file the store at `linked_by` is kept with. `store` adopts each good version."""
        self.fleet = fleet
        """The same object for as long as nothing has changed."""
        self._linked_by, self._store = linked_by, store
        self._positions = Positions(fleet)
        self._lock = threading.Lock()
        self._seen = _versions(*fleet.files)
        self._tried: object = None
        self._changed_s = self._tried_s = -math.inf
        self._unsettled_s = math.inf
        self._fault: tuple[str, str] | None = None
        self._profiles: tuple[Fleet, EngineProfiles] | None = None

    def run(self, pulse: Pulse) -> None:
        while not pulse.stop.is_set():
            self.look()
            pulse.beat(ready=True)
            pulse.stop.wait(_LOOK_EVERY_S)

    def profiles(self, default: EngineProfiles) -> EngineProfiles:
        fleet = self.fleet
        if self._profiles is None or self._profiles[0] is not fleet:
            self._profiles = fleet, default.assigning(fleet.profiles)
        return self._profiles[1]

    def with_serials(self, samples: pa.Table, source: str) -> pa.Table:
        """For a sender that can come again: an edit that has not taken effect may be an engine change."""
        fault = self._await_edit()
        if fault and any(map(self._positions.is_position, engine_codes(samples)[0])):
            raise UnavailableError(f"positions cannot be given their serials: {fault}")
        return self._positions.with_serials(samples, source)

    def with_last_good_serials(self, samples: pa.Table, source: str) -> pa.Table:
        """For a topic, where others wait behind. If the mended file has other mountings, the parts show a doubt."""
        self._await_edit()
        return self._positions.with_serials(samples, source)

    def _await_edit(self) -> str | None:
        """Return why the file is not in force as it is written, if it is not."""
        while not self.look():
            if time.monotonic() - self._unsettled_s >= _SAMPLES_WAIT_S:
                return "the fleet file keeps changing"
            time.sleep(_LOOK_EVERY_S)
        return self._fault[1] if self._fault and self._fault[0] == _REFUSED else None

    def look(self) -> bool:
        """Take up an edit, or return False if it may not be finished."""
        with self._lock:
            try:
                if not self._look():
                    self._unsettled_s = min(self._unsettled_s, time.monotonic())
                    return False
            except Exception as error:  # Samples must go on being stored, whatever is wrong with the file.
                self._report(_REFUSED, error)
            self._unsettled_s = math.inf
            return True

    def _look(self) -> bool:
        link = linked_fleet(self._linked_by) if self._linked_by else None
        files = [link, *self.fleet.files[1:]] if link else self.fleet.files
        if not files:
            self._report(None)
            return True
        versions, now_s = _versions(*files), time.monotonic()
        if versions != self._seen:
            self._seen, self._changed_s = versions, now_s
        if now_s - self._changed_s < _AT_REST_S:
            return False
        inputs = versions, self._store.profiles if self._store else None
        if inputs == self._tried and (self._fault is None or now_s - self._tried_s < _RETRY_EVERY_S):
            return True
        self._tried, self._tried_s = inputs, now_s
        fleet = load_fleet(files[0])
        if _versions(*files) != versions:
            return False
        self._put_in_force(fleet)
        return True

    def _put_in_force(self, fleet: Fleet) -> None:
        unadopted = None
        if self._store is not None:
            self._store.check_suits(fleet)
            try:
                self._store.adopt(fleet)
            except ConfigError as error:
                unadopted = error
        if fleet != self.fleet:
            self.fleet, self._positions = fleet, Positions(fleet)
            log.info("fleet file read", file=fleet.files[0])
        self._report(None if unadopted is None else _NEEDS_RECOMPUTE, unadopted)

    def _report(self, cause: str | None, error: Exception | None = None) -> None:
        fault = None if cause is None else (cause, str(error))
        if cause is not None and fault != self._fault:
            log.error(f"{_CONSEQUENCES[cause]}: {error}", log.unless_foreseen(error))
        self._fault = fault
        for known in _CONSEQUENCES:
            FLEET_FILE_ERRORS.labels(known).set(known == cause)


def _versions(*paths: Path) -> dict[Path, FileVersion | None]:
    def version(path: Path) -> FileVersion | None:
        try:
            return file_version(path)
        except OSError:
            return None

    return {path: version(path) for path in paths}
