"""The large merges of the archive, beside the samples that stream in."""

from rotorlife.errors import StoreError
from rotorlife.store import Store
from rotorlife_services.common import _logs as log
from rotorlife_services.common._metrics import RETRIES
from rotorlife_services.common._service import Pulse

_LOOK_EVERY_S = 20
# The shards of a live fleet all fall due at once.
_REST_S = 3


def keep_merging(store: Store, pulse: Pulse) -> None:
    pulse.beat(ready=True)
    rest_s = _LOOK_EVERY_S
    while not pulse.stop.wait(rest_s):
        try:
            rest_s = _REST_S if store.merge_archive() else _LOOK_EVERY_S
        except (OSError, StoreError) as error:  # The files stay as they are, and only take longer to read.
            RETRIES.labels("store").inc()
            log.warning("the archive could not be merged", reason=str(error))
            rest_s = _LOOK_EVERY_S
        pulse.beat(ready=True)
