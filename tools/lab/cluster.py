"""Relays that share an etcd. The lab's node is the switch, with a bridge for each network.

    site ---- media -------+---------+--- ...      192.0.2.0/24, 2001:db8::/64
                           a         b
    etcd ---- management --+---------+--- ...      203.0.113.0/24
"""

import signal
from pathlib import Path

from lab.api import Json
from lab.etcd import Etcd
from lab.namespace import Namespace
from lab.network import RELAY_INTERFACE, SITE_HOST6, Lab
from lab.relay import API_PORT, BURSTD, Config, Relay, to_toml, worker_cpus
from lab.waiting import wait_until

ETCD_HOST = "203.0.113.100"
TOKEN = "the-token-that-all-nodes-share"
_MANAGEMENT_INTERFACE = "management0"


class Machine:
    """A host on both networks, and the relay that runs on it."""

    relay: Relay

    def __init__(self, lab: Lab, name: str, number: int) -> None:
        self.name = name
        self.program = BURSTD
        self.host = f"203.0.113.{number}"
        self.media_host = f"192.0.2.{number}"  # These two are its own only if it starts active.
        self.media_host6 = f"2001:db8::{number}"
        self.namespace = lab.own(Namespace())
        self._lab = lab
        self._ports = {"media": f"media{number}", "management": f"management{number}"}
        self.namespace.connect(RELAY_INTERFACE, lab.node, self._ports["media"])
        self.namespace.connect(_MANAGEMENT_INTERFACE, lab.node, self._ports["management"])
        self.namespace.ip(f"address add {self.host}/24 dev {_MANAGEMENT_INTERFACE}")
        self.mac = bytes.fromhex(self.namespace.mac_of(RELAY_INTERFACE).replace(":", ""))
        self.heal()

    def start(self, config: Config | None = None) -> None:
        """Without a configuration, as it was last time. It does not wait for a role."""
        file = self._lab.directory / f"{self.name}.toml"
        if config:
            file.write_text(to_toml(config))
        self.relay = self._lab.own(
            Relay(self.namespace, "--config", file, token=TOKEN, program=self.program))
        self.relay.wait_for_output("ready: API on")

    def kill(self) -> None:
        self.relay.signal(signal.SIGKILL)
        self.relay.wait()

    def pause(self) -> None:
        self.relay.pause()

    def resume(self) -> None:
        self.relay.signal(signal.SIGCONT)

    def cut_off_from_etcd(self) -> None:
        self._isolate("on")

    def cut_off(self) -> None:
        """From both networks. Its links stay up, so nothing tells it."""
        for port in self._ports.values():
            self._lab.node.ip(f"link set {port} nomaster")

    def heal(self) -> None:
        for bridge, port in self._ports.items():
            self._lab.node.ip(f"link set {port} master {bridge}")
        self._isolate("off")

    def role(self) -> str | None:
        """In its own view."""
        nodes = self.nodes()
        return str(nodes[self.name]["role"]) if self.name in nodes else None

    def nodes(self) -> dict[str, Json]:
        return {node["name"]: node for node in self.relay.api.call("GET", "/v1/cluster")["nodes"]}

    def wait_for_role(self, role: str) -> None:
        wait_until(lambda: self.role() == role, f"{self.name} to be {role}")

    def _isolate(self, state: str) -> None:
        """Two isolated ports of a bridge do not reach each other, and etcd's always is."""
        port = self._ports["management"]
        self._lab.node.ip(f"link set {port} type bridge_slave isolated {state}")


class Cluster:
    """With `with_etcd=False`, the caller starts `etcd` on `etcd_host`."""

    def __init__(self, lab: Lab, with_etcd: bool = True) -> None:
        self.lab = lab
        self.machines: list[Machine] = []
        for bridge in ("media", "management"):
            lab.node.ip(f"link add {bridge} type bridge mcast_snooping 0")
            lab.node.ip(f"link set {bridge} addrgenmode none")
            lab.node.ip(f"link set {bridge} up")
        lab.node.ip(f"link set {RELAY_INTERFACE} master media")
        lab.add_host(SITE_HOST6)

        self.etcd_host = lab.own(Namespace())
        self.etcd_host.connect(_MANAGEMENT_INTERFACE, lab.node, "etcd0")
        self.etcd_host.ip(f"address add {ETCD_HOST}/24 dev {_MANAGEMENT_INTERFACE}")
        lab.node.ip("link set etcd0 master management")
        lab.node.ip("link set etcd0 type bridge_slave isolated on")
        if with_etcd:
            self.etcd = lab.own(Etcd(self.etcd_host, ETCD_HOST, lab.directory / "etcd"))

    def add(self, name: str, role: str = "active", changes: Config | None = None,
            wait: bool = True, program: Path = BURSTD) -> Machine:
        """`changes` adds to the configuration or replaces its keys, section by section."""
        machine = Machine(self.lab, name, len(self.machines) + 1)
        machine.program = program
        self.machines.append(machine)
        addresses = {"ipv4": f"{machine.media_host}/24", "ipv6": f"{machine.media_host6}/64"}
        config: dict[str, Json] = {
            "network": {"interface": RELAY_INTERFACE} | (addresses if role == "active" else {}),
            "dataplane": {"workers": worker_cpus(1)},
            "api": {"listen": f"0.0.0.0:{API_PORT}",
                    "token_file": str(self.lab.write("token", TOKEN + "\n"))},
            "cluster": {"node": name, "role": role,
                        "api_url": f"http://{machine.host}:{API_PORT}"},
        }
        for section, keys in (changes or {}).items():
            config.setdefault(section, {}).update(keys)
        if "etcd" not in config["cluster"]:
            config["cluster"]["etcd"] = [self.etcd.url]
        machine.start(config)
        if wait:
            machine.wait_for_role(role)
        return machine

    def wait_for_roles(self, **roles: str) -> None:
        """Until each of these nodes sees them, and no others, in these roles."""
        def all_agree() -> bool:
            return all({name: node["role"] for name, node in machine.nodes().items()} == roles
                       for machine in self.machines if machine.name in roles)

        wait_until(all_agree, f"the roles {roles}")

    def logs(self) -> str:
        return "".join(f"--- {each.name}\n{each.relay.output()}" for each in self.machines)
