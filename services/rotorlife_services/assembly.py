"""Which tasks and routes make up each service."""

import socket
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

from fastapi import FastAPI
from prometheus_client import REGISTRY
from prometheus_client.registry import Collector

from rotorlife.errors import ConfigError
from rotorlife.fleet import Fleet
from rotorlife.formats import ReadOptions
from rotorlife.profile import EngineProfiles, Profile, load_profile
from rotorlife.store import Store
from rotorlife_services.accumulator.feeds import Feeds, Silence, compile_fleet_kernel, compile_kernel
from rotorlife_services.accumulator.live_metrics import LiveMetrics
from rotorlife_services.accumulator.worker import AccumulatorWorker
from rotorlife_services.common import topics
from rotorlife_services.common.access import ReaderGuard, is_loopback
from rotorlife_services.common.consumer import Member
from rotorlife_services.common.fleet_file import FleetFile
from rotorlife_services.common.kafka_settings import KafkaSettings
from rotorlife_services.common.logs import start_logging
from rotorlife_services.common.metrics import announce
from rotorlife_services.common.service import Pulse, Task, listen, run_service
from rotorlife_services.common.sink import Sink
from rotorlife_services.embedded import EmbeddedPipeline
from rotorlife_services.ingest.http import HttpLimits, ingest_routes
from rotorlife_services.ingest.json_topic import JsonTopicWorker
from rotorlife_services.ingest.publisher import Publisher
from rotorlife_services.ingest.watch import WatchedFolder
from rotorlife_services.store.merger import keep_merging
from rotorlife_services.store.monitor import Monitor
from rotorlife_services.store.pages import Sites, listing_routes, page_routes
from rotorlife_services.store.settler import Settler
from rotorlife_services.store.worker import StoreWorker

Metrics = TypeVar("Metrics", bound=Collector)

_DEFAULT_PORTS = {"all": 8080, "ingest": 8080, "accumulator": 8081, "store": 8082}
_STAGES = ("ingest", "accumulator", "store")
_TAKES_INPUT = ("all", "ingest")


@dataclass(frozen=True)
class ServiceOptions:
    name: str
    kafka: KafkaSettings | None
    store: Path | None
    profile: Profile | None
    fleet: Fleet
    is_fleet_given: bool
    """Or else it is the store's, and another that the store is given later takes its place."""
    metrics_engines: int
    host: str
    port: int | None
    token: str | None
    limits: HttpLimits
    watch: Path | None
    quiet_s: float
    read_options: ReadOptions
    silence: Silence
    commit_s: float
    accept_data_loss: bool

    def check(self) -> None:
        if (self.kafka is None) != (self.name == "all"):
            raise ConfigError("`serve all` runs without a broker, and the other services need --kafka HOST:PORT")
        if self.store is None and self.name in ("all", "store"):
            raise ConfigError(f"`serve {self.name}` needs --store DIR")
        if self.watch is not None and self.name not in _TAKES_INPUT:
            raise ConfigError("--watch belongs to `serve ingest` and `serve all`")
        if self.watch and self.store and self.store.resolve().is_relative_to(self.watch.resolve()):
            raise ConfigError("the store cannot lie inside the watched folder")
        if self.name in _TAKES_INPUT and self.token is None and not is_loopback(self.host):
            raise ConfigError(
                f"listening on {self.host} needs a bearer token: set ROTORLIFE_TOKEN or give --token-file"
            )


def serve(options: ServiceOptions) -> int:
    """Run a service until it is stopped, and return its exit status."""
    options.check()
    app = FastAPI(title=f"rotorlife {options.name}", version="1", redoc_url=None)
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(options))
        store = None
        if options.store is not None and options.name in ("all", "store"):
            store = Store.open_or_create(options.store, options.profile)
            store.adopt(options.fleet)
            stack.enter_context(store.writing())
        fleet_file = FleetFile(options.fleet, None if options.is_fleet_given else options.store, store)
        # An accumulator that can see the store takes the profiles from there.
        tasks: dict[str, Task] = {} if options.name == "accumulator" and options.store else {"fleet": fleet_file.run}
        if store is not None:
            monitor = _registered(Monitor(store, fleet_file, options.metrics_engines))
            tasks |= {"life": monitor.run, "merge": partial(keep_merging, store)}
            sites, guard = Sites(store, fleet_file, monitor), ReaderGuard(options.token, options.host)
            app.include_router(page_routes(sites, guard))
            app.include_router(listing_routes(sites, guard))
        if options.kafka is None:
            assert store is not None
            live = _registered(LiveMetrics(options.metrics_engines))
            pipeline = EmbeddedPipeline(store, options.silence, live, options.commit_s)
            tasks |= {"store": pipeline.run} | _inputs(app, pipeline, fleet_file, options, store)
        elif store is not None:
            tasks |= {"store": _store_task(options, options.kafka, store)}
        elif options.name == "accumulator":
            tasks |= {"accumulator": _accumulator_task(options, options.kafka, fleet_file)}
        else:
            publisher = stack.enter_context(closing(Publisher(options.kafka)))
            new_worker = partial(JsonTopicWorker, options.kafka, fleet_file.with_last_good_serials)
            read, written = (topics.JSON_SAMPLES,), (topics.SAMPLES,)
            member = Member("ingest", read, options.kafka, new_worker, options.accept_data_loss, written)
            tasks |= {"kafka": member.run} | _inputs(app, publisher, fleet_file, options, None)
        announce(_STAGES if options.name == "all" else [options.name])
        start_logging()
        return run_service(options.name, app, listener, tasks, options.limits.stalled_after_s)


def _listen(options: ServiceOptions) -> socket.socket:
    try:
        return listen(options.host, _DEFAULT_PORTS[options.name] if options.port is None else options.port)
    except ConfigError:
        if options.port is not None or options.name in _TAKES_INPUT:
            raise
        return listen(options.host, 0)  # A second worker on one machine; its log names the port.


def _inputs(
    app: FastAPI, sink: Sink, fleet_file: FleetFile, options: ServiceOptions, store: Store | None
) -> dict[str, Task]:
    app.include_router(
        ingest_routes(sink, options.read_options, options.token, options.limits, fleet_file.with_serials, store)
    )
    if options.watch is None:
        return {}
    options.watch.mkdir(parents=True, exist_ok=True)
    folder = WatchedFolder(options.watch, sink, options.read_options, options.quiet_s, fleet_file.with_serials, store)
    return {"folder": folder.run}


def _registered(metrics: Metrics) -> Metrics:
    REGISTRY.register(metrics)
    return metrics


def _accumulator_task(options: ServiceOptions, kafka: KafkaSettings, fleet_file: FleetFile) -> Task:
    profiles = _accumulator_profiles(options, fleet_file)
    live = _registered(LiveMetrics(options.metrics_engines))
    new_worker = partial(AccumulatorWorker, kafka, partial(Feeds, profiles, options.silence), live, options.commit_s)
    written = topics.FLIGHTS, topics.STATE
    member = Member("accumulator", (topics.SAMPLES,), kafka, new_worker, options.accept_data_loss, written)
    return _after(partial(compile_fleet_kernel, profiles().default), member)


def _accumulator_profiles(options: ServiceOptions, fleet_file: FleetFile) -> Callable[[], EngineProfiles]:
    """The store's if it can be seen, or else those of --profile and the fleet file."""
    if options.store is None:
        return partial(fleet_file.profiles, EngineProfiles.only(options.profile or load_profile()))
    store = Store.open_or_create(options.store, options.profile) if options.profile else Store(options.store)
    return lambda: store.profiles


def _store_task(options: ServiceOptions, kafka: KafkaSettings, store: Store) -> Task:
    new_worker = partial(StoreWorker, kafka, store, Settler(store, options.silence.running_s), options.commit_s)
    member = Member("store", (topics.SAMPLES, topics.FLIGHTS), kafka, new_worker, options.accept_data_loss)
    return _after(partial(compile_kernel, store.profile), member)


def _after(warm_up: Callable[[], None], member: Member) -> Task:
    def run(pulse: Pulse) -> None:
        warm_up()
        member.run(pulse)

    return run
