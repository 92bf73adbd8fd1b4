"""The usual arrangement: a relay on one host and its members on another, joined by a veth pair.

    node                            site
    relay0 ------------------------ members0
    192.0.2.1, burstd's own         192.0.2.10, the kernel's
"""

import contextlib
import itertools
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Protocol, TypeVar

from lab.api import EventStream, Json
from lab.member import Member
from lab.namespace import SCRATCH, Namespace
from lab.relay import Config, Relay, to_toml, worker_cpus
from lab.tap import Tap

RELAY_INTERFACE = "relay0"
RELAY_HOST = "192.0.2.1"
SITE_INTERFACE = "members0"
SITE_HOST = "192.0.2.10"


class Closeable(Protocol):
    def close(self) -> None: ...


Resource = TypeVar("Resource", bound=Closeable)


class Lab:
    """Owns all that it makes or is given, until it is closed. Needs namespace.isolate() first."""

    def __init__(self) -> None:
        self._owned = contextlib.ExitStack()
        self._ssrcs = itertools.count(0x1111_0001)
        self.directory = Path(self._owned.enter_context(tempfile.TemporaryDirectory(dir=SCRATCH)))
        self.node = self.own(Namespace())
        self.site = self.own(Namespace())
        self.node.connect(RELAY_INTERFACE, self.site, SITE_INTERFACE)
        self.add_host(SITE_HOST)

    def close(self) -> None:
        self._owned.close()

    def own(self, resource: Resource) -> Resource:
        self._owned.callback(resource.close)
        return resource

    def add_host(self, host: str) -> None:
        """Gives the site one more address."""
        self.site.ip(f"address add {host}/24 dev {SITE_INTERFACE}")

    def write(self, name: str, text: str) -> Path:
        path = self.directory / name
        path.write_text(text)
        return path

    def start_relay(self, changes: Config | None = None, workers: int = 1,
                    token: str | None = None) -> Relay:
        """`changes` adds to the configuration or replaces its keys, section by section."""
        config: dict[str, Json] = {
            "network": {"interface": RELAY_INTERFACE, "ipv4": f"{RELAY_HOST}/24"},
            "dataplane": {"workers": worker_cpus(workers)},
        }
        if token:
            config["api"] = {"token_file": str(self.write("token", token + "\n"))}
        for section, keys in (changes or {}).items():
            config.setdefault(section, {}).update(keys)
        file = self.write("burstd.toml", to_toml(config))
        relay = self.own(Relay(self.node, "--config", file, token=token))
        relay.wait_until_ready()
        return relay

    def events(self, relay: Relay, last_id: int | None = None) -> EventStream:
        return self.own(EventStream(relay.api, last_id))

    def tap(self) -> Tap:
        """Records what the relay sends."""
        return self.own(Tap(self.site, SITE_INTERFACE))

    def member(self, name: str, host: str = SITE_HOST) -> Member:
        return self.own(Member(self.site, host, name, next(self._ssrcs)))

    def join(self, relay: Relay, session: str, member: Member, **floor_fields: object) -> None:
        path = f"/v1/sessions/{session}/members/{member.name}"
        member.take_addresses(relay.api.call("PUT", path, member.document(**floor_fields)))

    def call(self, relay: Relay, session: str, names: Iterable[str], ssrc: int | None = None,
             **timers_ms: int) -> list[Member]:
        """Makes a session with these members. Each is then sent an Idle.

        Unless given, the timers that run by themselves are off, so a slow machine changes nothing.
        """
        members = [self.member(name) for name in names]
        timers = {"t1": 0, "t2": 0, "t4": 0, "t7": 0, "t20": 0, **timers_ms}
        reply = relay.api.call("PUT", f"/v1/sessions/{session}", {
            "ssrc": next(self._ssrcs) if ssrc is None else ssrc,
            "floors": {"main": {"timers_ms": timers}},
            "members": {member.name: member.document() for member in members},
        })
        for member in members:
            member.take_addresses(reply["members"][member.name])
        return members
