"""A real Apache Kafka broker, with one plain listener and one that needs TLS and a password."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from kafka import KafkaAdminClient
from kafka.errors import KafkaError

from support.processes import free_port, wait_until

JARS = Path(__file__).parents[2] / ".cache" / "kafka"
PASSWORD = "correct-horse-battery"
USERS_WITHOUT_RIGHTS = ("ingest", "accumulator", "store", "uploader")


class Broker:
    def __init__(self, folder):
        if not shutil.which("java") or not any(JARS.glob("kafka_*.jar")):
            reason = "the Kafka broker needs Java 17 and Maven; with them, `make test` fetches it"
            (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)
        self.address, self.secure_address, controller = (f"127.0.0.1:{free_port()}" for _ in range(3))
        self.certificate, self._folder = folder / "broker.pem", folder
        keystore = ["-keystore", folder / "keystore.p12", "-storepass", PASSWORD, "-alias", "broker"]
        self._run(
            "keytool", "-genkeypair", *keystore, "-keyalg", "EC", "-dname", "CN=broker", "-ext", "san=ip:127.0.0.1"
        )
        self._run("keytool", "-exportcert", *keystore, "-rfc", "-file", self.certificate)
        users = " ".join(f'user_{name}="{PASSWORD}"' for name in ("rotorlife", *USERS_WITHOUT_RIGHTS))
        (folder / "server.properties").write_text(f"""
            node.id=1
            process.roles=broker,controller
            listeners=PLAINTEXT://{self.address},SASL_SSL://{self.secure_address},CONTROLLER://{controller}
            controller.listener.names=CONTROLLER
            listener.security.protocol.map=PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL,CONTROLLER:PLAINTEXT
            controller.quorum.bootstrap.servers={controller}
            log.dirs={folder / "data"}
            offsets.topic.replication.factor=1
            offsets.topic.num.partitions=1
            transaction.state.log.replication.factor=1
            transaction.state.log.min.isr=1
            transaction.state.log.num.partitions=1
            group.initial.rebalance.delay.ms=0
            group.min.session.timeout.ms=2000
            broker.session.timeout.ms=3000
            broker.heartbeat.interval.ms=500
            ssl.keystore.type=PKCS12
            ssl.keystore.location={folder / "keystore.p12"}
            ssl.keystore.password={PASSWORD}
            sasl.enabled.mechanisms=PLAIN
            listener.name.sasl_ssl.plain.sasl.jaas.config=\\
                org.apache.kafka.common.security.plain.PlainLoginModule required {users};
            authorizer.class.name=org.apache.kafka.metadata.authorizer.StandardAuthorizer
            super.users=User:ANONYMOUS;User:rotorlife
            log.retention.check.interval.ms=1000
            log.initial.task.delay.ms=0
        """)
        self._java = ["java", "-Xmx512m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC", "-cp", f"{JARS}/*"]
        format_storage = ["format", "--standalone", "--cluster-id", "cm90b3JsaWZlLXRlc3RzIQ", "-c", "server.properties"]
        self._run(*self._java, "kafka.tools.StorageTool", *format_storage)
        self.process = None

    def _run(self, *command):
        subprocess.run(command, cwd=self._folder, check=True, capture_output=True)

    def start(self):
        with (self._folder / "broker.log").open("ab") as log:
            command = [*self._java, "kafka.Kafka", "server.properties"]
            self.process = subprocess.Popen(command, cwd=self._folder, stdout=log, stderr=log)
        wait_until(self._answers, "the broker")

    def kill(self):
        self.process.kill()
        self.process.wait()

    def admin(self):
        return KafkaAdminClient(bootstrap_servers=self.address, bootstrap_timeout_ms=2000)

    def _answers(self):
        assert self.process.poll() is None, (self._folder / "broker.log").read_text()[-3000:]
        try:
            with self.admin() as admin:
                admin.list_topics()
        except KafkaError:
            return False
        return True
