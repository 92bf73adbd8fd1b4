"""Network namespaces without names: the kernel removes them when their last user ends."""

import contextlib
import ctypes
import json
import os
import socket
import subprocess
from collections.abc import Iterator
from pathlib import Path

from lab.waiting import PATIENCE_S

SCRATCH = Path("/run")

_NEW_MOUNTS = 0x0002_0000
_NEW_USERS = 0x1000_0000
_NEW_NETWORK = 0x4000_0000
_CURRENT = "/proc/thread-self/ns/net"
_libc = ctypes.CDLL(None, use_errno=True)


def _check(result: int) -> None:
    if result != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def is_real_root() -> bool:
    """Root of a user namespace may do everything here but load an XDP program."""
    whole_range = ["0", "0", str(2**32 - 1)]
    return os.geteuid() == 0 and Path("/proc/self/uid_map").read_text().split() == whole_range


def _unshare_as_user() -> None:
    user, group = os.geteuid(), os.getegid()
    if _libc.unshare(_NEW_USERS | _NEW_MOUNTS | _NEW_NETWORK) != 0:
        raise SystemExit(
            f"cannot make a network namespace ({os.strerror(ctypes.get_errno())}): run as root, "
            "allow user namespaces, or start the container with --privileged"
        )
    Path("/proc/self/setgroups").write_text("deny")
    Path("/proc/self/uid_map").write_text(f"0 {user} 1")
    Path("/proc/self/gid_map").write_text(f"0 {group} 1")


def isolate() -> None:
    """Cuts this process off from the host's network, and gives it a SCRATCH that ends with it.

    Call it once, before any thread starts.
    """
    if os.geteuid() != 0 or _libc.unshare(_NEW_MOUNTS | _NEW_NETWORK) != 0:
        _unshare_as_user()
    subprocess.run(["mount", "--no-mtab", "--make-rprivate", "/"], check=True)
    subprocess.run(["mount", "--no-mtab", "-t", "tmpfs", "lab", SCRATCH], check=True)
    if is_real_root() and Path("/sys/fs/bpf").is_dir():  # libxdp pins its programs there.
        subprocess.run(["mount", "--no-mtab", "-t", "bpf", "lab", "/sys/fs/bpf"], check=True)

    # DPDK, GStreamer and tshark all keep files, and none of them should read the user's own.
    for name in ("HOME", "TMPDIR", "RUNTIME_DIRECTORY", "XDG_CACHE_HOME", "XDG_CONFIG_HOME",
                 "XDG_RUNTIME_DIR"):
        os.environ[name] = str(SCRATCH)
    os.environ["PATH"] += ":/usr/sbin:/sbin"


class Namespace:
    """One host of the test network."""

    def __init__(self) -> None:
        with self._returning():
            _check(_libc.unshare(_NEW_NETWORK))
            self._fd = os.open(_CURRENT, os.O_RDONLY)
        self.ip("link set lo up")

    def close(self) -> None:
        os.close(self._fd)

    @contextlib.contextmanager
    def _returning(self) -> Iterator[None]:
        with open(_CURRENT) as home:
            try:
                yield
            finally:
                _check(_libc.setns(home.fileno(), _NEW_NETWORK))

    @contextlib.contextmanager
    def entered(self) -> Iterator[None]:
        """Sockets and processes made in the block stay in this namespace after it."""
        with self._returning():
            _check(_libc.setns(self._fd, _NEW_NETWORK))
            yield

    def open_socket(self, family: int, kind: int, protocol: int = 0) -> socket.socket:
        with self.entered():
            return socket.socket(family, kind, protocol)

    def run(self, *command: str) -> str:
        with self.entered():
            done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S)
        if done.returncode != 0:
            raise RuntimeError(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")
        return done.stdout

    def ip(self, arguments: str) -> str:
        return self.run("ip", *arguments.split())

    def mac_of(self, interface: str) -> str:
        return str(json.loads(self.ip(f"-json link show {interface}"))[0]["address"])

    def connect(self, here: str, other: "Namespace", there: str) -> None:
        """Lays a veth pair, up and silent: neither end gets an address of any kind."""
        far_side = f"/proc/{os.getpid()}/fd/{other._fd}"
        self.ip(f"link add {here} type veth peer name {there} netns {far_side}")
        for namespace, interface in ((self, here), (other, there)):
            namespace.ip(f"link set {interface} addrgenmode none")
            namespace.ip(f"link set {interface} up")
