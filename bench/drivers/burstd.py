"""burstd with one worker, and a talker who holds the floor in each session."""

from collections.abc import Sequence

from bench.drivers.burstgen import CLIENT_HOST, Group
from bench.drivers.workload import RELAY_CPU
from lab.api import Json
from lab.network import Lab

# Nobody loses the floor between two trials.
_TIMERS_MS = {"t1": 0, "t2": 0, "t4": 0, "t7": 0, "t20": 0}


def _member(port: int, talks: bool) -> Json:
    return {"uri": f"sip:{port}@example.com",
            "streams": {"audio": {"address": f"{CLIENT_HOST}:{port}"}},
            "floors": {"main": {"address": f"{CLIENT_HOST}:{port + 2}", "request": talks}}}


class Burstd:
    name = "burstd"
    strands_packets = False

    def __init__(self, lab: Lab, client_mac: str, driver: str) -> None:
        self.process = lab.start_relay({
            "network": {"driver": driver, "neighbours": {CLIENT_HOST: client_mac}},
            "dataplane": {"workers": [RELAY_CPU]}})

    def close(self) -> None:
        self.process.stop()

    def _open_session(self, group: Group) -> str:
        members = {str(port): _member(port, False) for port in group.listener_ports}
        members["talker"] = _member(group.talker_port, True) | {"ssrc": group.ssrc}
        reply = self.process.api.call("PUT", f"/v1/sessions/{group.ssrc}", {
            "streams": {"audio": {"max_packets_per_s": 0}},
            "floors": {"main": {"timers_ms": _TIMERS_MS}}, "members": members})
        return str(reply["members"]["talker"]["relay"]["streams"]["audio"]["address"])

    def open_sessions(self, groups: Sequence[Group]) -> list[str]:
        return [self._open_session(group) for group in groups]

    def accepted(self) -> int:
        return int(self.process.metrics().sum("media_in_total"))
