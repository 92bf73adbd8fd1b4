"""rtpengine in userspace, with one publisher and its subscribers in each call."""

import itertools
import json
import re
import socket
from collections.abc import Sequence

from bench.drivers.burstgen import CLIENT_HOST, PAYLOAD_TYPE, Group
from bench.drivers.workload import RELAY_CPU
from lab.api import Json
from lab.network import RELAY_HOST, RELAY_INTERFACE, Lab
from lab.process import Process
from lab.waiting import PATIENCE_S, wait_until

_NG = ("127.0.0.1", 2223)
_TALKER = "talker"


def _sdp(port: int, direction: str) -> str:
    return "\r\n".join([
        "v=0", f"o=- 1 1 IN IP4 {CLIENT_HOST}", "s=-", f"c=IN IP4 {CLIENT_HOST}", "t=0 0",
        f"m=audio {port} RTP/AVP {PAYLOAD_TYPE}", f"a=rtpmap:{PAYLOAD_TYPE} AMR-WB/16000",
        f"a={direction}", ""])


class Rtpengine:
    name = "rtpengine"
    strands_packets = True  # It stops reading a long queue until the next packet comes.

    def __init__(self, lab: Lab, client_mac: str) -> None:
        self._node = lab.node
        self._node.ip(f"address add {RELAY_HOST}/24 dev {RELAY_INTERFACE}")
        self._node.ip(f"neighbour replace {CLIENT_HOST} lladdr {client_mac} dev {RELAY_INTERFACE}")
        self._calls: list[str] = []
        self._cookies = itertools.count()
        self._socket = self._node.open_socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.settimeout(PATIENCE_S)
        # It has one CPU, on which more threads would only take turns.
        self.process = Process(self._node, [
            "taskset", "--cpu-list", str(RELAY_CPU), "rtpengine", "--config-file=none",
            "--foreground", "--log-stderr", "--log-level=3", "--table=-1", "--num-threads=1",
            f"--interface={RELAY_HOST}", f"--listen-ng={_NG[0]}:{_NG[1]}",
            "--port-min=30000", "--port-max=60000", "--timeout=3600"])

    def close(self) -> None:
        self._socket.close()
        self.process.close()
        self._node.ip(f"address flush dev {RELAY_INTERFACE}")

    def _ask(self, command: str, call: str, **fields: object) -> Json:
        request: Json = {"command": command, "call-id": call}
        request |= {key.replace("_", "-"): value for key, value in fields.items()}
        cookie = f"{next(self._cookies)} "
        self._socket.sendto((cookie + json.dumps(request)).encode(), _NG)
        reply: Json = json.loads(self._socket.recv(0xFFFF).decode().removeprefix(cookie))
        if reply["result"] != "ok":
            raise RuntimeError(f"rtpengine refused '{command}': {reply}")
        return reply

    def _is_listening(self) -> bool:
        if not self.process.running:
            raise RuntimeError(f"rtpengine did not start:\n{self.process.output()}")
        return bool(self._node.run("ss", "-Hlun", f"sport = {_NG[1]}"))

    def _open_call(self, group: Group) -> str:
        call = str(group.ssrc)
        self._calls.append(call)
        # It has no AMR-WB encoder, and needs none to pass packets on.
        answer = self._ask("publish", call, from_tag=_TALKER, flags=["codec-accept-any"],
                           sdp=_sdp(group.talker_port, "sendonly"))
        for port in group.listener_ports:
            self._ask("subscribe request", call, from_tag=_TALKER, to_tag=str(port))
            self._ask("subscribe answer", call, from_tag=_TALKER, to_tag=str(port),
                      sdp=_sdp(port, "recvonly"))
        relay_port, = re.findall(r"m=audio (\d+)", answer["sdp"])
        return f"{RELAY_HOST}:{relay_port}"

    def open_sessions(self, groups: Sequence[Group]) -> list[str]:
        wait_until(self._is_listening, "rtpengine's control port")
        return [self._open_call(group) for group in groups]

    def accepted(self) -> int:
        return sum(self._ask("query", call)["totals"]["RTP"]["packets"] for call in self._calls)
