"""Which tasks and routes make up each service."""

import ipaddress
import socket
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from fastapi import FastAPI

from rotorlife.errors import ConfigError
from rotorlife.formats import ReadOptions
from rotorlife.profile import Profile, load_profile
from rotorlife.store import Store
from rotorlife_services._embedded import EmbeddedPipeline
from rotorlife_services.accumulator._feeds import Feeds, Silence, compile_kernel
from rotorlife_services.accumulator._worker import AccumulatorWorker
from rotorlife_services.common import _topics
from rotorlife_services.common._consumer import Member
from rotorlife_services.common._kafka_settings import KafkaSettings
from rotorlife_services.common._logs import start_logging
from rotorlife_services.common._service import Pulse, Task, listen, run_service
from rotorlife_services.common._sink import Sink
from rotorlife_services.ingest._http import HttpLimits, ingest_routes
from rotorlife_services.ingest._json_topic import JsonTopicWorker
from rotorlife_services.ingest._publisher import Publisher
from rotorlife_services.ingest._watch import WatchedFolder
from rotorlife_services.store._settler import Settler
from rotorlife_services.store._worker import StoreWorker

_DEFAULT_PORTS = {"all": 8080, "ingest": 8080, "accumulator": 8081, "store": 8082}
_TAKES_INPUT = ("all", "ingest")


@dataclass(frozen=True)
class ServiceOptions:
    name: str
    kafka: KafkaSettings | None
    store: Path | None
    profile: Profile | None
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
        if self.name in _TAKES_INPUT and self.token is None and not _is_loopback(self.host):
            raise ConfigError(
                f"listening on {self.host} needs a bearer token: set ROTORLIFE_TOKEN or give --token-file"
            )


def _is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def serve(options: ServiceOptions) -> int:
    """Run a service until it is stopped, and return its exit status."""
    options.check()
    app = FastAPI(title=f"rotorlife {options.name}", version="1", redoc_url=None)
    with ExitStack() as stack:
        listener = stack.enter_context(_listen(options))
        store = None
        if options.store is not None and options.name in ("all", "store"):
            store = Store.open_or_create(options.store, options.profile)
            stack.enter_context(store.writing())
        if options.kafka is None:
            assert store is not None
            pipeline = EmbeddedPipeline(store, options.silence, options.commit_s)
            tasks = {"store": pipeline.run} | _inputs(app, pipeline, options)
        elif store is not None:
            tasks = {"store": _store_task(options, options.kafka, store)}
        elif options.name == "accumulator":
            tasks = {"accumulator": _accumulator_task(options, options.kafka)}
        else:
            publisher = stack.enter_context(closing(Publisher(options.kafka)))
            new_worker = partial(JsonTopicWorker, options.kafka)
            member = Member("ingest", (_topics.JSON_SAMPLES,), options.kafka, new_worker, options.accept_data_loss)
            tasks = {"kafka": member.run} | _inputs(app, publisher, options)
        start_logging()
        return run_service(options.name, app, listener, tasks)


def _listen(options: ServiceOptions) -> socket.socket:
    try:
        return listen(options.host, _DEFAULT_PORTS[options.name] if options.port is None else options.port)
    except ConfigError:
        if options.port is not None or options.name in _TAKES_INPUT:
            raise
        return listen(options.host, 0)  # A second worker on one machine; its log names the port.


def _inputs(app: FastAPI, sink: Sink, options: ServiceOptions) -> dict[str, Task]:
    app.include_router(ingest_routes(sink, options.read_options, options.token, options.limits))
    if options.watch is None:
        return {}
    options.watch.mkdir(parents=True, exist_ok=True)
    return {"folder": WatchedFolder(options.watch, sink, options.read_options, options.quiet_s).run}


def _accumulator_task(options: ServiceOptions, kafka: KafkaSettings) -> Task:
    if options.store is not None:
        store = Store.open_or_create(options.store, options.profile) if options.profile else Store(options.store)
        profile, profile_hash = store.profile, store.profile_hash
    else:
        profile = options.profile or load_profile()
        profile_hash = profile.digest()
    new_feeds = partial(Feeds, profile, profile_hash, options.silence)
    new_worker = partial(AccumulatorWorker, kafka, new_feeds, options.commit_s)
    return _after_compiling(
        profile, Member("accumulator", (_topics.SAMPLES,), kafka, new_worker, options.accept_data_loss)
    )


def _store_task(options: ServiceOptions, kafka: KafkaSettings, store: Store) -> Task:
    new_worker = partial(StoreWorker, kafka, store, Settler(store, options.silence.running_s), options.commit_s)
    topics = (_topics.SAMPLES, _topics.FLIGHTS)
    return _after_compiling(store.profile, Member("store", topics, kafka, new_worker, options.accept_data_loss))


def _after_compiling(profile: Profile, member: Member) -> Task:
    def run(pulse: Pulse) -> None:
        compile_kernel(profile)
        member.run(pulse)

    return run
