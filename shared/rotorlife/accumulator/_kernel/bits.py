"""`Flag` as plain integers, which numba folds into the code, and the bits that never leave the kernel."""

from rotorlife.flags import Flag

N2_JUMP = Flag.N2_JUMP.value
N2_STUCK = Flag.N2_STUCK.value
EGT_OUT_OF_RANGE = Flag.EGT_OUT_OF_RANGE.value
EGT_JUMP = Flag.EGT_JUMP.value
EGT_STUCK = Flag.EGT_STUCK.value
LONG_GAP = Flag.LONG_GAP.value
EGT_GAP = Flag.EGT_GAP.value
CUT_START = Flag.CUT_START.value
CUT_END = Flag.CUT_END.value
ASSUMED_SHUTDOWN = Flag.ASSUMED_SHUTDOWN.value
CREEP_UNKNOWN = Flag.CREEP_UNKNOWN.value
SPEED_UNKNOWN = Flag.SPEED_UNKNOWN.value
EGT_POSSIBLE_EXCEEDANCE = Flag.EGT_POSSIBLE_EXCEEDANCE.value

POSSIBLE_EXCEEDANCES = (Flag.N2_POSSIBLE_EXCEEDANCE | Flag.EGT_POSSIBLE_EXCEEDANCE).value
N2_FAULTS = (Flag.N2_OUT_OF_RANGE | Flag.N2_SPIKE | Flag.N2_DROPOUT | Flag.N2_STUCK).value
EGT_FAULTS = (Flag.EGT_OUT_OF_RANGE | Flag.EGT_SPIKE | Flag.EGT_DROPOUT | Flag.EGT_STUCK).value

# Shifted left by the channel: this row's value was recorded and accepted.
MEASURED = 1 << 60
PUBLIC = MEASURED - 1
# N2 went from one level to another faster than any engine does.
N2_STEP = 1 << 62
