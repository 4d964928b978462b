"""What child processes run; they cannot import a test module."""

import multiprocessing
import os
import signal
from itertools import count

from rotorlife.store import Store
from support.flights import short_flight
from support.stores import deliver


def exit_code_when_killed_at(step, *arguments):
    context = multiprocessing.get_context("forkserver")
    preloaded = ["rotorlife.operations", "rotorlife.accumulator", "rotorlife.formats", "duckdb", "pytest"]
    context.set_forkserver_preload(preloaded)
    child = context.Process(target=run_and_die_at, args=(step, list(map(str, arguments))))
    child.start()
    child.join(120)
    return child.exitcode


def run_and_die_at(step, arguments):
    """Runs in a child, which is killed just before its step-th sync, rename or deletion."""
    from rotorlife_services.cli import app

    steps = count()

    def fatal(call):
        def wrapper(*args, **kwargs):
            if next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)
            return call(*args, **kwargs)

        return wrapper

    os.fsync, os.replace, os.unlink = fatal(os.fsync), fatal(os.replace), fatal(os.unlink)
    app(arguments)


def deliver_day_after_day(path, days):
    for day in range(days):
        deliver(Store(path), short_flight().at(1_704_100_000 + 20_000 * day).table())
