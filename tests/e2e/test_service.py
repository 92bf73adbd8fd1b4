"""What the relay tells systemd, heard on a socket like systemd's."""

import contextlib
import re
import socket
import threading

import pytest

from lab.cluster import Cluster
from lab.waiting import wait_until


class Manager:
    def __init__(self, lab, monkeypatch):
        self.messages = []
        self._path = str(lab.directory / "notify")
        self._monkeypatch = monkeypatch
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.bind(self._path)
        self._reader = threading.Thread(target=self._read)
        self._reader.start()

    def _read(self):
        while message := self._socket.recv(4096):
            self.messages.append(dict(line.split("=", 1) for line in message.decode().split("\n")))

    def close(self):
        self._socket.shutdown(socket.SHUT_RD)
        self._reader.join()
        self._socket.close()

    @contextlib.contextmanager
    def supervising(self, watchdog_us=200_000):
        with self._monkeypatch.context() as patch:
            patch.setenv("NOTIFY_SOCKET", self._path)
            patch.setenv("WATCHDOG_USEC", str(watchdog_us))
            yield

    def wait_for(self, **fields):
        wait_until(lambda: fields in self.messages, f"the notification {fields}")
        return self.messages.index(fields)


@pytest.fixture
def manager(lab, monkeypatch):
    return lab.own(Manager(lab, monkeypatch))


def test_it_is_ready_once_restored_and_says_when_it_stops(lab, manager):
    config = {"state": {"path": str(lab.directory / "state.db")}}
    relay = lab.start_relay(config)
    lab.call(relay, "gate", ["alice", "bob"])
    relay.stop()

    with manager.supervising():
        relay = lab.start_relay(config)
    status = "relaying: 1 sessions, 2 members"
    ready = manager.wait_for(READY="1", STATUS=status)
    assert ready > 0
    for message in manager.messages[:ready]:
        assert int(message["EXTEND_TIMEOUT_USEC"]) > 0 and "restoring" in message["STATUS"]
    manager.wait_for(WATCHDOG="1", STATUS=status)
    relay.stop()
    assert manager.wait_for(STOPPING="1", STATUS="stopping") == len(manager.messages) - 1


def test_the_watchdog_starves_while_a_worker_stands_still(lab, manager):
    with manager.supervising():
        relay = lab.start_relay(workers=2)
    stuck = {"STATUS": "worker 1 has stopped turning"}
    with relay.thread_stopped("rte-worker-2"):
        first = manager.wait_for(**stuck)
        wait_until(lambda: len(manager.messages) > first + 5, "more notifications")
        assert all(message == stuck for message in manager.messages[first:])
    wait_until(lambda: "WATCHDOG" in manager.messages[-1], "the watchdog to be fed again")
    relay.stop()


def test_a_standby_is_ready_and_feeds_the_watchdog_while_it_loads_a_seat(lab, manager):
    sessions = 40
    cluster = Cluster(lab)
    active = cluster.add("a")
    for number in range(sessions):
        active.relay.api.call("PUT", f"/v1/sessions/s{number}", {})
    with manager.supervising(watchdog_us=4):  # So that even the fastest load shows.
        cluster.add("b", "standby")
    manager.wait_for(WATCHDOG="1", STATUS="standby: 0 sessions, 0 members")
    assert "READY" in manager.messages[0]

    cluster.wait_for_roles(a="active", b="standby")
    active.relay.api.call("POST", "/v1/cluster/handover")
    manager.wait_for(WATCHDOG="1", STATUS=f"active: {sessions} sessions, 0 members")
    loaded = [int(re.search(r"(\d+) sessions", message["STATUS"])[1])
              for message in manager.messages if "WATCHDOG" in message]
    assert any(1 < count < sessions - 1 for count in loaded)
