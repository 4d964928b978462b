"""The recordings of a store: their entries, beside what the archive and the corrections say of them."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from rotorlife.spans import Spans
from rotorlife.store._archive import Archive
from rotorlife.store._catalogue import Catalogue, RecordingEntry
from rotorlife.store._corrections import RETRACTED, Correction, CorrectionsInForce, in_force
from rotorlife.store._manifest import Manifest
from rotorlife.store.sources import sources_of


class Recordings(Catalogue):
    def __init__(
        self,
        root: Path,
        archive: Archive,
        manifest: Callable[[], Manifest],
        lost_runs: Callable[[], Spans],
        prepare_to_write: Callable[[], None],
    ) -> None:
        super().__init__(root)
        self._archive, self._manifest = archive, manifest
        self._lost_runs, self._prepare_to_write = lost_runs, prepare_to_write

    def note(self, recordings: Sequence[RecordingEntry]) -> None:
        """Before the store is given any of their samples."""
        if recordings:
            self._prepare_to_write()
            self.add(recordings)

    def note_archived(self, recordings: Sequence[RecordingEntry]) -> None:
        """Once the store has been given all their samples."""
        rows = self._archive.rows_by_recording(Spans.concat(*(entry.spans for entry in recordings)))
        self.note([it.model_copy(update={"archived": min(rows[it.id], it.samples)}) for it in recordings])

    def is_archived(self, recording: RecordingEntry) -> bool:
        """Whether all of it has reached the archive and is still there, as far as the files' footers tell."""
        if recording.archived is None or recording.spans.touch(self._lost_runs()).any():
            return False
        return self._archive.rows_by_recording(recording.spans)[recording.id] >= recording.archived

    def retraction_of(self, recording: RecordingEntry) -> Correction | None:
        return next((it for it in in_force(self._manifest().corrections) if it.recording == recording.id), None)

    def corrections_of(self, recording: RecordingEntry) -> list[Correction]:
        """Those in force that name a span in which it had samples when they were made."""
        spans = recording.spans
        engines, standing = set(spans.engine), in_force(self._manifest().corrections)
        found = [it for it in standing if it.engine in engines and it.span.touch(spans).any()]
        sources = self._archive.rows_by_source(spans) if found else ()
        ages = [source.corrections_before for source in sources if source.recording == recording.id]
        return [it for it in found if ages and min(ages) < it.id]

    def ids_in(self, spans: Spans) -> set[str]:
        """Of those that give the spans a sample. An empty one stands for samples from no known recording."""
        corrections, found = CorrectionsInForce(self._manifest().corrections), set()
        for table in self._archive.scan(corrections.origins(spans)):
            owners, (sources, codes) = corrections.owners(table), sources_of(table)
            places = pa.array(owners.now, mask=owners.now == RETRACTED)
            corrected = table.set_column(0, "engine", pa.DictionaryArray.from_arrays(places, pa.array(owners.serials)))
            found |= {sources[code].recording for code in np.unique(codes[spans.cover(corrected)])}
        return found
