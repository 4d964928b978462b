"""What child processes run; they cannot import a test module."""

import os
import signal
from itertools import count

from rotorlife.store import Store
from support.flights import short_flight
from support.stores import deliver


def ingest_and_die_at(step, arguments):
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
