"""The three services on topics of their own."""

import uuid
from contextlib import closing

import pyarrow as pa
from kafka import KafkaProducer, TopicPartition

from rotorlife.history import HISTORY_SCHEMA
from rotorlife.store import Store
from rotorlife_services.common.consumer import new_consumer
from rotorlife_services.common.kafka_settings import KafkaSettings
from rotorlife_services.common.topics import ensure_topics
from support.flights import CHECK
from support.processes import Services


class Cluster(Services):
    def __init__(self, folder, broker, partitions=4):
        shared = {"topic_prefix": f"t{uuid.uuid4().hex[:8]}", "partitions": partitions, "session_timeout_s": 3}
        super().__init__(folder, {f"ROTORLIFE_KAFKA_{key.upper()}": str(value) for key, value in shared.items()})
        self.broker, self.settings = broker, KafkaSettings(servers=broker.address, **shared)
        self.store = Store.open_or_create(folder / "store", CHECK)
        ensure_topics(self.settings)

    def serve(self, name, *options):
        store = [] if name == "ingest" else ["--store", self.store.path]
        return self.start("serve", name, "--kafka", self.broker.address, *store, "--commit-s", 0.5, *options)

    def produce(self, topic, *values, headers=None, partition=0):
        with closing(KafkaProducer(bootstrap_servers=self.broker.address)) as producer:
            sent = [
                producer.send(self.settings.topic(topic), value, headers=headers, partition=partition)
                for value in values
            ]
            for future in sent:
                future.get(30)

    def records(self, topic):
        name, records = self.settings.topic(topic), []
        with closing(new_consumer(self.settings)) as consumer:
            partitions = [TopicPartition(name, number) for number in consumer.partitions_for_topic(name)]
            consumer.assign(partitions)
            ends = consumer.end_offsets(partitions)
            while any(consumer.position(partition) < end for partition, end in ends.items()):
                records += [record for polled in consumer.poll(200).values() for record in polled]
        return records

    def published_runs(self):
        """The distinct rows that the accumulators have put on the flights topic."""
        runs = [record for record in self.records("flights") if ("kind", b"runs") in record.headers]
        rows = {repr(row): row for record in runs for row in pa.ipc.open_stream(record.value).read_all().to_pylist()}
        return pa.Table.from_pylist(list(rows.values()), HISTORY_SCHEMA)
