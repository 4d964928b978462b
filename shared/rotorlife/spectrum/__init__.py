"""Load spectra: from the flights in a store to a rig test that does the same damage. docs/spectra.md has the methods.

`select_runs` chooses the runs; `load_matrix`, `every_cycle`, `operating_states` and `rig_spectrum` read them from the
archive, a few at a time. `rotorlife.spectrum.pictures` draws the results.
"""

from rotorlife.spectrum._iso_life import classify_cycles, cycle_types, equivalent_speed, iso_life_peak, type_distances
from rotorlife.spectrum._matrix import LoadMatrix, every_cycle, load_matrix
from rotorlife.spectrum._rig import RigSpectrum, rig_spectrum
from rotorlife.spectrum._selection import Selection, select_runs
from rotorlife.spectrum._states import OperatingStates, operating_states
from rotorlife.spectrum._verdict import verdict_of

__all__ = [
    "LoadMatrix",
    "OperatingStates",
    "RigSpectrum",
    "Selection",
    "classify_cycles",
    "cycle_types",
    "equivalent_speed",
    "every_cycle",
    "iso_life_peak",
    "load_matrix",
    "operating_states",
    "rig_spectrum",
    "select_runs",
    "type_distances",
    "verdict_of",
]
