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

from lab import msrp
from lab.api import EventStream, Json
from lab.member import Member
from lab.namespace import SCRATCH, Namespace
from lab.relay import Config, Relay, to_toml, worker_cpus
from lab.tap import Tap

RELAY_INTERFACE = "relay0"
RELAY_HOST = "192.0.2.1"
SITE_INTERFACE = "members0"
SITE_HOST = "192.0.2.10"
RELAY_HOST6 = "2001:db8::1"
SITE_HOST6 = "2001:db8::10"

# A second relay's link. The site routes between the two.
SECOND_RELAY_HOST = "198.51.100.1"
SECOND_SITE_INTERFACE = "members1"
SECOND_SITE_HOST = "198.51.100.10"

# The timers that run by themselves. With them off, a slow machine changes nothing.
TIMERS_OFF = {"t1": 0, "t2": 0, "t4": 0, "t7": 0, "t20": 0}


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
        address = f"{host}/64 nodad" if ":" in host else f"{host}/24"
        self.site.ip(f"address add {address} dev {SITE_INTERFACE}")

    def write(self, name: str, text: str) -> Path:
        path = self.directory / name
        path.write_text(text)
        return path

    def start_relay(self, changes: Config | None = None, workers: int = 1,
                    token: str | None = None, node: Namespace | None = None) -> Relay:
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
        relay = self.own(Relay(node or self.node, "--config", file, token=token))
        relay.wait_until_ready()
        return relay

    def start_second_relay(self) -> Relay:
        """The first one reaches it if its gateway is SITE_HOST."""
        node = self.own(Namespace())
        node.connect(RELAY_INTERFACE, self.site, SECOND_SITE_INTERFACE)
        self.site.ip(f"address add {SECOND_SITE_HOST}/24 dev {SECOND_SITE_INTERFACE}")
        with self.site.entered():
            Path("/proc/sys/net/ipv4/ip_forward").write_text("1")
        network = {"ipv4": f"{SECOND_RELAY_HOST}/24", "gateway4": SECOND_SITE_HOST}
        return self.start_relay({"network": network}, node=node)

    def events(self, relay: Relay, last_id: int | None = None) -> EventStream:
        return self.own(EventStream(relay.api, last_id))

    def tap(self, interface: str = SITE_INTERFACE) -> Tap:
        """Records what the relay sends."""
        return self.own(Tap(self.site, interface))

    def member(self, name: str, host: str = SITE_HOST) -> Member:
        return self.own(Member(self.site, host, name, next(self._ssrcs)))

    def join(self, relay: Relay, session: str, member: Member, fields: Json | None = None,
             **floor_fields: object) -> None:
        path = f"/v1/sessions/{session}/members/{member.name}"
        document = member.document(**floor_fields) | (fields or {})
        member.take_addresses(relay.api.call("PUT", path, document))

    def join_floor(self, relay: Relay, session: str, member: Member, floor: str, stream: str,
                   **floor_fields: object) -> Member:
        """Puts a member on one more floor and stream, and returns that side of it."""
        side = self.own(Member(self.site, SITE_HOST, member.name, member.ssrc, floor, stream))
        path = f"/v1/sessions/{session}/members/{member.name}"
        side.take_addresses(relay.api.call("PATCH", path, side.document(**floor_fields)))
        return side

    def join_messages(self, relay: Relay, session: str, name: str, stream: str = "chat",
                      connection: msrp.Connection | None = None, **fields: object) -> msrp.Session:
        """Puts a member that exists already on a message stream, and binds its connection."""
        path = msrp.path_of(name)
        reply = relay.api.call("PATCH", f"/v1/sessions/{session}/members/{name}",
                               {"streams": {stream: {"path": path, **fields}}})
        relay_path = reply["relay"]["streams"][stream]["path"]
        connection = connection or self.own(msrp.Connection(self.node, relay_path))
        end = msrp.Session(connection, path, relay_path)
        end.expect_nothing()
        return end

    def call(self, relay: Relay, session: str, names: Iterable[str], ssrc: int | None = None,
             **timers_ms: int) -> list[Member]:
        """Makes a session with these members. Each is then sent an Idle.

        Timers that are not given are as in TIMERS_OFF.
        """
        members = [self.member(name) for name in names]
        reply = relay.api.call("PUT", f"/v1/sessions/{session}", {
            "ssrc": next(self._ssrcs) if ssrc is None else ssrc,
            "floors": {"main": {"timers_ms": TIMERS_OFF | timers_ms}},
            "members": {member.name: member.document() for member in members},
        })
        for member in members:
            member.take_addresses(reply["members"][member.name])
        return members
