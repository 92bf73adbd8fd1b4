"""A Debian guest under QEMU, whose emulated PCI NICs are on a bridge with the lab's site.

It shows that things work, not how fast. Nothing that it writes outlasts it.
"""

import json
import socket
import time
from dataclasses import dataclass

from lab.api import Json
from lab.network import RELAY_INTERFACE, Lab
from lab.process import Process
from lab.relay import API_PORT, METRICS_PORT, ROOT

IMAGE = ROOT / "build-guest"
MANAGEMENT_HOST = "10.0.2.15"
_SHELL_PORT = 2323
_PATIENCE_S = 600.0


@dataclass(frozen=True)
class Nic:
    slot: int
    model: str
    queues: int = 1

    @property
    def address(self) -> str:
        return f"0000:00:{self.slot:02x}.0"

    @property
    def mac(self) -> str:
        return f"02:00:00:00:02:{self.slot:02x}"

    @property
    def tap(self) -> str:
        return f"tap{self.slot}"

    def arguments(self, iommu: bool) -> list[str]:
        device = f"{self.model},netdev={self.tap},mac={self.mac},addr={self.slot:x},romfile="
        backend = f"tap,id={self.tap},ifname={self.tap},script=no,downscript=no"
        if self.model.startswith("virtio"):
            device += f",disable-legacy=on,iommu_platform={'on' if iommu else 'off'}"
        if self.queues > 1:
            device += f",mq=on,vectors={2 * self.queues + 2}"
            backend += f",queues={self.queues}"
        return ["-netdev", backend, "-device", device]


class Guest:
    """The guest's API and metrics appear on the loopback of the lab's node."""

    def __init__(self, lab: Lab, nics: list[Nic], iommu: bool) -> None:
        self._lab = lab
        self._nics = nics
        self._monitor = lab.directory / "qmp"
        forwards = "".join(f",hostfwd=tcp:127.0.0.1:{port}-:{port}"
                           for port in (_SHELL_PORT, API_PORT, METRICS_PORT))
        self.qemu = lab.own(Process(lab.node, [
            "qemu-system-x86_64", "-nodefaults", "-display", "none", "-serial", "stdio",
            "-M", "q35,kernel-irqchip=split", "-cpu", "max", "-smp", "3", "-m", "3G",
            "-accel", "tcg,thread=single", "-qmp", f"unix:{self._monitor},server=on,wait=off",
            *(["-device", "intel-iommu,intremap=on,caching-mode=on"] if iommu else []),
            "-kernel", IMAGE / "kernel", "-initrd", IMAGE / "initrd", "-append",
            "root=/dev/vda rw console=ttyS0 quiet mitigations=off"
            + (" intel_iommu=on iommu=pt" if iommu else ""),
            "-drive", f"file={IMAGE / 'disk'},format=raw,if=none,id=disk,snapshot=on",
            "-device", "virtio-blk-pci,drive=disk,addr=1",
            "-netdev", f"user,id=management,restrict=on{forwards}",
            "-device", "virtio-net-pci,netdev=management,addr=2,romfile=",
            *(argument for nic in nics for argument in nic.arguments(iommu))]))
        self._wait_for_shell()
        lab.node.ip("link add switch up type bridge")
        lab.node.ip(f"link set {RELAY_INTERFACE} addrgenmode none master switch up")
        for nic in nics:
            lab.node.ip(f"link set {nic.tap} addrgenmode none up")

    def _wait_for_shell(self) -> None:
        deadline = time.monotonic() + _PATIENCE_S
        while self.qemu.running and time.monotonic() < deadline:
            try:
                self.run("true", patience_s=20)
                return
            except (OSError, RuntimeError):
                time.sleep(1)
        raise RuntimeError(f"the guest did not boot:\n{self.qemu.output()}")

    def run(self, script: str, patience_s: float = _PATIENCE_S) -> str:
        """Runs a shell script as root, which must succeed."""
        with self._lab.node.entered():
            shell = socket.create_connection(("127.0.0.1", _SHELL_PORT), patience_s)
        with shell, shell.makefile("r", errors="replace") as replies:
            shell.sendall(f"(set -e\n{script}\n) </dev/null 2>&1; echo status $?; exit\n".encode())
            output, _, status = replies.read().rpartition("status ")
        if status != "0\n":
            raise RuntimeError(f"in the guest, this failed:\n{script[:1000]}\n{output}{status}")
        return output

    def write(self, path: str, content: bytes) -> None:
        # A shell reads its script a byte at a time, so the content must not be part of that.
        with self._lab.node.entered():
            shell = socket.create_connection(("127.0.0.1", _SHELL_PORT), _PATIENCE_S)
        with shell:
            shell.sendall(f"head -c {len(content)} >{path} && echo done; exit\n".encode() + content)
            if shell.recv(4) != b"done":
                raise RuntimeError(f"could not write {path} in the guest")

    def connect_only(self, nics: list[Nic]) -> None:
        """Links stay up. Unlike a real NIC, an idle one would keep old frames for its next user."""
        for nic in self._nics:
            bridge = "master switch" if nic in nics else "nomaster"
            self._lab.node.ip(f"link set {nic.tap} {bridge}")

    def set_link(self, nic: Nic, up: bool) -> None:
        self._command("set_link", {"name": nic.tap, "up": up})

    def _command(self, name: str, arguments: Json) -> None:
        with socket.socket(socket.AF_UNIX) as monitor, monitor.makefile("rw") as talk:
            monitor.settimeout(_PATIENCE_S)
            monitor.connect(str(self._monitor))
            for command in {"execute": "qmp_capabilities"}, {"execute": name,
                                                             "arguments": arguments}:
                print(json.dumps(command), file=talk, flush=True)
                while "return" not in (reply := json.loads(talk.readline())):
                    if "error" in reply:
                        raise RuntimeError(f"QEMU refused {name}: {reply}")
