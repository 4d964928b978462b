"""The table of doubts. A further doubt, or a further cause of one, is a row here and a check beside this file.

A check that needs the runs is `in_group`: it sees a few engines at a time, and names stays of parts. Any other is
`in_fleet`: it sees every part's totals, and names rows of `status`.
"""

from collections.abc import Callable
from typing import NamedTuple

from rotorlife.forecast._doubts import _of_balances, _of_engines, _of_runs, _silences
from rotorlife.forecast._doubts._evidence import EngineGroup, InRows, InStays, WholeFleet


class Cause(NamedTuple):
    doubt: str
    what: str
    """It follows the names of one part or several, so its verb must suit both."""
    remedy: str
    in_group: Callable[[EngineGroup], InStays] | None = None
    in_fleet: Callable[[WholeFleet], InRows] | None = None


_RESTATE = "state the damage anew, or confirm it by giving that hash as the balance's `profile_hash`"
_INSPECT = "inspect the engine as its manual requires, and record that under `inspections` in the fleet file"
_INGEST_AGAIN = "take the runs out with `rotorlife retract`, and ingest them with the right date"

CAUSES = (
    Cause(
        "no_balance",
        "had to be counted as new, with no past on record",
        "give an opening balance in the fleet file, with `cycles = 0` for a part that was new",
        in_fleet=_of_balances.without_past,
    ),
    Cause(
        "stale_balance",
        "had the opening damage stated under another profile",
        _RESTATE,
        in_fleet=_of_balances.stated_under_another_model,
    ),
    Cause(
        "stale_balance",
        "would have far more opening damage if the opening cycles cost what the recorded flights do",
        _RESTATE,
        in_fleet=_of_balances.cheaper_than_its_flights,
    ),
    Cause(
        "stale_balance",
        "flew more recorded flights before the opening balance than it has cycles",
        "correct its `cycles` or `at`, or give the installation a `from`",
        in_fleet=_of_balances.fewer_cycles_than_flights,
    ),
    Cause(
        "stale_balance",
        "had other cycles in a later status sheet than are counted here, and the lower remainder governs",
        "ingest the missing recordings, or correct the balance, the installation or the row of `part_readings`",
        in_fleet=_of_balances.contradicted_by_a_reading,
    ),
    Cause(
        "stale_data",
        "may have less life left than is shown, after far longer than usual with no recording or log reading",
        "ingest the recordings, add a cycle count, or record a lay-up or the end of the mounting in the fleet file",
        in_group=_silences.silent_now,
    ),
    Cause(
        "data_gap",
        "may have flown at no cost in a spell with no recording and no cycle counts around it",
        "ingest the recordings, add a cycle count on each side, or record a lay-up in the fleet file",
        in_group=_silences.silent_before,
    ),
    Cause(
        "data_gap",
        "had runs as long as flights that count no cycle, because N2 stayed below take-off power",
        "check the N2 signal and the profile's `takeoff_pct`, and add a cycle count on each side, "
        "or list them under `confirmed_runs` if they were ground runs",
        in_group=_of_runs.ground_runs_like_flights,
    ),
    Cause(
        "data_gap",
        "may have flown the flights between two installations, which are charged to no part",
        "correct `from` and `to` in the fleet file, or add the installation that is missing",
        in_group=_of_runs.flown_between_installations,
    ),
    Cause(
        "unlisted_engine",
        "flew in an engine that the fleet file does not list",
        "give the runs to the right serial with `rotorlife reassign`, or add the engine to `engines`",
        in_fleet=_of_engines.not_in_the_list,
    ),
    Cause(
        "unlisted_engine",
        "flew while the fleet file has the engine on no wing",
        "correct its mountings, `rotorlife reassign` the runs, or list test-cell runs under `confirmed_runs`",
        in_group=_of_runs.flown_on_no_wing,
    ),
    Cause(
        "similar_serial",
        "may lack flights, or hold another's, because two serials differ only in case, punctuation or leading zeros",
        "join the two with `rotorlife reassign`, or list them under `distinct_engines` in the fleet file",
        in_fleet=_of_engines.spelt_alike,
    ),
    Cause(
        "conflict",
        "had runs on which recordings disagree, and paid for the higher values",
        "take the wrong recording out with `rotorlife retract`, or list the runs under `confirmed_runs`",
        in_group=_of_runs.conflicting,
    ),
    Cause(
        "odd_date",
        "paid for runs that are dated in the future",
        _INGEST_AGAIN,
        in_group=_of_runs.in_the_future,
    ),
    Cause(
        "odd_date",
        "paid for runs that are dated 1,024 weeks early, as by a GPS rollover, and count as flown that much later",
        f"{_INGEST_AGAIN}, or list the days on which they were flown under `confirmed_runs`",
        in_group=_of_runs.rolled_over,
    ),
    Cause(
        "odd_date",
        "paid for runs whose recorded dates were 1,024 weeks out, as by a GPS rollover, and were moved at ingest",
        "check the new dates against the log, list them under `confirmed_runs`, and have the recorder's clock mended",
        in_group=_of_runs.moved_when_read,
    ),
    Cause(
        "odd_date",
        "may lack runs that are dated years before the engine's other runs and records",
        f"{_INGEST_AGAIN}, or record a lay-up if the engine was stored that long",
        in_group=_of_runs.years_early,
    ),
    Cause(
        "odd_record",
        "could not have flown as many cycles as the log counts, and paid for as many as fit into the time",
        "correct the reading under `cycle_counts`",
        in_group=_of_runs.impossible_counts,
    ),
    Cause(
        "profile_misfit",
        "would have a life that no such part has, so the uncalibrated profile does not suit the engine",
        "write one that does with `rotorlife profile new --store DIR --time-on-wing FLIGHTS`, and `recompute` with it",
        in_fleet=_of_engines.implausible_life,
    ),
    Cause(
        "egt_suspect",
        "paid as if EGT had not fallen, since nothing shows that the engine got cooler",
        "check the EGT probe, and record it under `probe_changes`, `egt_biases` or `washes` in the fleet file",
        in_group=_of_runs.with_a_suspect_probe,
    ),
    Cause(
        "exceedance",
        "went over the N2 or EGT limit, and no inspection is recorded since",
        _INSPECT,
        in_group=_of_runs.over_limit,
    ),
    Cause(
        "exceedance",
        "may have gone over the N2 or EGT limit, in a reading that cleaning dropped from the damage",
        f"check the reading, {_INSPECT}",
        in_group=_of_runs.maybe_over_limit,
    ),
    Cause(
        "long_run",
        "paid nothing yet for an open run that has lasted longer than any flight",
        "check the feed's N2 and clock; the run is charged once it shows a shutdown or falls silent",
        in_fleet=_of_engines.in_an_endless_run,
    ),
    Cause(
        "long_run",
        "would be at a worse level if the open run ended now",
        "act on that level, or wait until the run has ended and is charged",
        in_fleet=_of_engines.in_a_costly_open_run,
    ),
    Cause(
        "recompute_due",
        "had runs computed by an older version of the method",
        "run `rotorlife recompute`",
        in_fleet=_of_engines.by_an_older_method,
    ),
    Cause(
        "recompute_due",
        "may have the wrong runs, because the mountings now give another serial to a position than at ingest",
        "run `rotorlife recompute`",
        in_fleet=_of_engines.mounted_otherwise,
    ),
    Cause(
        "recompute_due",
        "had runs computed, but not under the profile that the fleet file names",
        "run `rotorlife recompute`",
        in_fleet=_of_engines.under_another_profile,
    ),
    Cause(
        "store_damaged",
        "may lack runs, because a file of the store is damaged or missing",
        "run `rotorlife verify --repair`, or restore the file from a backup",
        in_fleet=_of_engines.in_a_damaged_file,
    ),
)

DOUBTS = tuple(dict.fromkeys(cause.doubt for cause in CAUSES))
