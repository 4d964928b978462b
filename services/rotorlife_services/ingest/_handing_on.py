"""What every door does with a recording that it has read."""

from rotorlife.operations import Recording
from rotorlife_services.common import logs as log
from rotorlife_services.common.metrics import count_ingested
from rotorlife_services.common.sink import Sink


def hand_on(recording: Recording, sink: Sink, file: object, began_s: float) -> None:
    if len(recording.spans):
        sink.send_recording(recording)
    count_ingested(recording.rows, began_s)
    if recording.skipped:
        log.info("file skipped", file=file, reason=recording.skipped)
    else:
        log.info("file ingested", file=file, samples=recording.rows, remarks=list(recording.remarks))
