"""A real etcd, of one member or of several."""

import base64
import json
import signal
from pathlib import Path

from lab.api import Json
from lab.namespace import Namespace
from lab.process import Process
from lab.waiting import wait_until

CLIENT_PORT = 2379


class Etcd:
    """Its data outlasts kill(). `options` are further flags of etcd's, `client` of etcdctl's."""

    def __init__(self, namespace: Namespace, host: str, directory: Path, *options: str,
                 scheme: str = "http", client: tuple[str, ...] = ()) -> None:
        self.url = f"{scheme}://{host}:{CLIENT_PORT}"
        self.client = client
        self._namespace = namespace
        self._command = ["etcd", f"--data-dir={directory}", f"--listen-client-urls={self.url}",
                         f"--advertise-client-urls={self.url}", *options]
        self.start()

    def close(self) -> None:
        self.process.close()

    def start(self) -> None:
        self.process = Process(self._namespace, self._command)
        self.process.wait_for_output("ready to serve client requests")
        wait_until(self._is_healthy, "etcd's health")

    def kill(self) -> None:
        self.process.close()

    def pause(self) -> None:
        self.process.pause()

    def resume(self) -> None:
        self.process.signal(signal.SIGCONT)

    def ctl(self, *arguments: str) -> Json:
        reply: Json = json.loads(self._run("--write-out=json", *arguments))
        return reply

    def put(self, key: str, value: bytes) -> None:
        """Through the gateway, since a command line cannot hold every octet."""
        pair = {"key": base64.b64encode(key.encode()).decode(),
                "value": base64.b64encode(value).decode()}
        self._namespace.run("curl", "--fail", "--silent", "--noproxy", "*", "--data",
                            json.dumps(pair), f"{self.url}/v3/kv/put")

    def compact(self) -> None:
        """Moves the revision on and drops all history, so no watcher can go on where it was."""
        for value in "12":
            revision = self.ctl("put", "/elsewhere", value)["header"]["revision"]
        self._run("compact", "--physical", str(revision))

    def _run(self, *arguments: str) -> str:
        return self._namespace.run("etcdctl", f"--endpoints={self.url}", *self.client, *arguments)

    def _is_healthy(self) -> bool:
        try:
            self._run("endpoint", "health")
        except RuntimeError:
            return False
        return True


class EtcdMember:
    """One of `count` members on one host, each with ports of its own. Its data outlasts kill()."""

    def __init__(self, namespace: Namespace, host: str, directory: Path, number: int,
                 count: int = 3) -> None:
        self.port = CLIENT_PORT + 100 * number
        self.url = f"http://{host}:{self.port}"
        peers = [f"http://127.0.0.1:{CLIENT_PORT + 1 + 100 * n}" for n in range(count)]
        self._namespace = namespace
        self._command = [
            "etcd", f"--name={number}", f"--data-dir={directory}/etcd{number}",
            f"--listen-client-urls={self.url}", f"--advertise-client-urls={self.url}",
            f"--listen-peer-urls={peers[number]}", f"--initial-advertise-peer-urls={peers[number]}",
            "--initial-cluster=" + ",".join(f"{n}={peer}" for n, peer in enumerate(peers)),
            "--auto-compaction-mode=revision", "--auto-compaction-retention=1000",
            "--snapshot-count=10000"]
        self.start()

    def close(self) -> None:
        self.process.close()

    def start(self) -> None:
        self.process = Process(self._namespace, self._command)

    def kill(self) -> None:
        self.process.close()

    def pause(self) -> None:
        self.process.pause()

    def resume(self) -> None:
        self.process.signal(signal.SIGCONT)
