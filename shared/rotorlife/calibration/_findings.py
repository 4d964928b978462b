"""What the reader of a calibration must know. A warning is a reason to doubt it; a note says what was assumed."""

from collections.abc import Iterator, Sequence

import numpy as np
import numpy.typing as npt

from rotorlife.calibration._fit import FAILURES_FOR_SCATTER, Fit
from rotorlife.calibration._sets import BladeSet
from rotorlife.calibration._target import Target
from rotorlife.durations import DAY_S
from rotorlife.fleet import EVER_S
from rotorlife.spans import Spans

# With less leverage, 5% in the life of one of two failed sets doubles or halves the stress.
_LEAST_LEVERAGE = 0.05
_WIDEST_STRESS_RATIO = 4
_LARGEST_CREDIBLE_SCATTER = 0.7
_OUTLYING_DEVIATIONS = 3
_SILENCE_TIMES_USUAL = 4
_NOTABLE_SHARE = 0.02
_MOST_ESTIMATED_SHARE = 0.1
_NAMED_AT_MOST = 10


def warnings(fit: Fit, failed: Sequence[BladeSet], survivors: Sequence[BladeSet]) -> Iterator[str]:
    yield from _of_separation(fit, len(failed))
    holed = [(blade_set, holes) for blade_set in failed if (holes := list(_holes(blade_set)))]
    for blade_set, holes in holed[:_NAMED_AT_MOST]:
        yield f"The history of {blade_set.label} has holes, which the intervals do not cover: {'; '.join(holes)}."
    if len(holed) > _NAMED_AT_MOST:
        yield f"The histories of {len(holed) - _NAMED_AT_MOST} more failed set(s) have holes too."
    if len(failed) < FAILURES_FOR_SCATTER and any(one.entry_flights > one.flight_counts()[0] for one in failed):
        yield (
            "A failed set had flown most of its life when it was first seen, so it may be a strong one among many that "
            "failed sooner. So few failures cannot correct for that: the fit may be optimistic, and its error is wide."
        )
    for blade_set, damage in zip(failed, fit.damage, strict=False):
        if abs(np.log(damage)) > _OUTLYING_DEVIATIONS * fit.scatter:
            yield f"{blade_set.label} failed at damage {damage:.3g}, far outside the scatter. Had it another cause?"
    if fit.scatter_interval is not None and fit.scatter > _LARGEST_CREDIBLE_SCATTER:
        yield (
            f"A life scatter of {fit.scatter:.2f} is more than a material shows, so this model explains the failures "
            "badly. Check their causes, and the engines' sensors."
        )
    yield from _of_survivors(fit, len(failed), survivors)


def _of_survivors(fit: Fit, failures: int, survivors: Sequence[BladeSet]) -> Iterator[str]:
    is_few = failures < FAILURES_FOR_SCATTER
    whole, holed, missing = np.array([(0, 0, 0), *(one.flight_counts() for one in survivors)]).sum(axis=0)
    if not is_few and (share := (holed + missing) / max(whole + holed + missing, 1)) > _MOST_ESTIMATED_SHARE:
        yield (
            f"{share:.0%} of the survivors' flights were not recorded whole, and count as each set's mean flight. "
            "If they were gentler than that, the fit is optimistic."
        )
    limit = 1 if is_few else np.exp(2 * fit.scatter)
    overdue = [(one, damage) for one, damage in zip(survivors, fit.damage[failures:], strict=True) if damage > limit]
    if overdue:
        overdue.sort(key=lambda pair: -pair[1])
        named = [f"{one.label} at damage {damage:.3g}" for one, damage in overdue[:_NAMED_AT_MOST]]
        more = [f"and {len(overdue) - _NAMED_AT_MOST} more"] * (len(overdue) > _NAMED_AT_MOST)
        cause = (
            "the first to fail are the weakest, so the fit may be pessimistic"
            if is_few
            else "a survivor that is not one makes the fit optimistic"
        )
        yield (
            f"By this fit {len(overdue)} surviving set(s) should have failed: {', '.join(named + more)}. "
            f"Check that none failed or was replaced unrecorded; {cause}."
        )


def of_pending(pending: Spans, failed: Sequence[BladeSet]) -> Iterator[str]:
    for blade_set in failed:
        stays = blade_set.life.stays
        if any(pending[pending.engine == it.engine].reach_into(it.first_s, it.end_s - 1) for it in stays):
            yield f"{blade_set.label} has samples that are not counted yet. Fit again once the ingest has finished."


def notes(fit: Fit, target: Target, failed: Sequence[BladeSet], survivors: int) -> Iterator[str]:
    if fit.scatter_interval is None:
        yield f"The life scatter of {fit.scatter:g} is assumed, not fitted, and every interval rests on it."
    if survivors and len(failed) < FAILURES_FOR_SCATTER:
        yield f"With fewer than {FAILURES_FOR_SCATTER} failures the survivors are checked, but are not part of the fit."
    if fit.basis == "given":
        yield f"reference_mpa was given as {fit.reference_mpa:g} and is taken to be exact; only beta is fitted."
    elif _is_wide(fit):
        yield "The constants trade off against each other: use them as a pair, and neither as a measurement."
    if unproven := [one for one in failed if one.life.stays[0].first_s == EVER_S and one.life.opening is None]:
        yield (
            f"{len(unproven)} failed set(s) count as new at their engine's first sample. "
            "If one was not, give its opening balance in a fleet file."
        )
    if any(one.life.opening is not None and one.life.opening.damage for one in failed):
        yield (
            "The fleet file's opening damages belong to the old constants. Under the new profile a balance costs at "
            "least its cycles at the engine's recorded flights, until you restate it with the new `profile_hash`."
        )
    if others := target.not_fitted():
        yield f"The profile keeps calibrated = false, because nothing vouches for {', '.join(others)}."


def _is_wide(fit: Fit) -> bool:
    return bool(fit.reference_interval_mpa[1] > _WIDEST_STRESS_RATIO * fit.reference_interval_mpa[0])


def _of_separation(fit: Fit, failures: int) -> Iterator[str]:
    held = "the profile's" if fit.basis == "profile" else "the middle of what the failures allow"
    only_beta = f"only beta is fitted, and reference_mpa is held at {fit.reference_mpa:.4g}, {held}"
    advice = "The result holds for engines that are flown like the failed ones. If you know the stress, give it"
    if fit.basis == "given":
        return
    if failures == 1:
        yield f"One failure can fix only one parameter: {only_beta}. {advice}."
    elif fit.basis == "undetermined":
        yield (
            "The failures cannot separate reference_mpa from beta: the engines were flown too alike, or their lives "
            f"differ in a way that no stress explains. So {only_beta}. {advice}."
        )
    elif fit.rivals_mpa:
        rivals = " or ".join(f"{mpa:.4g}" for mpa in fit.rivals_mpa)
        yield f"The failures cannot separate this solution from one with a reference_mpa of {rivals}. {advice}."
    elif fit.leverage < _LEAST_LEVERAGE or (fit.scatter_interval is not None and _is_wide(fit)):
        yield (
            "The failures cannot separate reference_mpa from beta well: for lives like theirs the engines were flown "
            f"too alike, so other pairs along the same ridge fit about as well. {advice}."
        )


def _holes(blade_set: BladeSet) -> Iterator[str]:
    runs, (whole, holed, _) = blade_set.runs, blade_set.flight_counts()
    counted = "counted as its mean flight"
    if blade_set.opening_flights:
        yield f"{blade_set.opening_flights} flights of its opening balance are {counted}"
    if blade_set.unrecorded_flights >= 1:
        yield f"{blade_set.unrecorded_flights:.0f} flights of the technical log are missing, and are {counted}"
    if holed:
        how = f"at least {counted}" if whole else "counted as far as they were seen"
        yield f"{holed} of {whole + holed} flights are partial or of unknown creep, and are {how}"
    if (bridged := int(runs["is_bridged"].sum())) > _NOTABLE_SHARE * len(runs):
        yield f"{bridged} flights have long gaps, which are charged on the high side and so flatter other engines"
    stays = blade_set.life.stays
    if unseen := sorted({it.engine for it in stays if it.first_s < it.end_s} - set(runs["engine"])):
        yield f"the store has no run from its time in {', '.join(unseen)}"
    silent_s = _silences_s(blade_set)
    if silent_s.sum() > _NOTABLE_SHARE * (runs["end_s"].max() - runs["start_s"].min()):
        yield (
            f"it has {len(silent_s)} long silence(s), of {silent_s.sum() / DAY_S:.0f} days in all, in which only "
            "flights of the technical log can be counted"
        )


def _silences_s(blade_set: BladeSet) -> npt.NDArray[np.int64]:
    """Unusually long times without a run while the set was installed, the one before its failure included."""
    between_runs, every = [], []
    for stay in blade_set.life.stays:
        runs = blade_set.runs[blade_set.runs["start_s"].between(stay.first_s, stay.end_s, inclusive="left")]
        gaps_s = np.append(runs["start_s"], stay.end_s) - np.append(stay.first_s, runs["end_s"])
        between_runs += list(gaps_s[1:-1])
        every += list(gaps_s[1:] if stay.first_s == EVER_S else gaps_s)
    usual_s = np.quantile(between_runs, 0.9, method="lower") if between_runs else 0
    gaps_s = np.array(every, np.int64)
    return gaps_s[gaps_s > max(DAY_S, _SILENCE_TIMES_USUAL * usual_s)]
