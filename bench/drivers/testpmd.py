"""dpdk-testpmd sending 86-byte frames into the null port: the cost of DPDK alone."""

import re
import subprocess
import tempfile
import time


class Testpmd:
    """One interactive process, which forwards only while it is being measured."""

    def __init__(self, cpu: int, frame_size: int) -> None:
        self._runtime = tempfile.TemporaryDirectory()
        self._process = subprocess.Popen(
            ["stdbuf", "-o0", "dpdk-testpmd", "--no-huge", "-m", "256", "--no-shconf", "--no-pci",
             "--no-telemetry", "--lcores", f"0@{cpu},1@{cpu}", "--vdev", "net_null0,no-rx=1", "--",
             "--interactive", "--forward-mode=txonly", f"--txpkts={frame_size}",
             "--total-num-mbufs=8192"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
            env={"RUNTIME_DIRECTORY": self._runtime.name, "PATH": "/usr/bin:/bin"})
        self._sent()

    def _tell(self, command: str) -> None:
        assert self._process.stdin
        self._process.stdin.write(command + "\n")
        self._process.stdin.flush()

    def _sent(self) -> int:
        """Packets per second since the last call, by testpmd's own clock."""
        assert self._process.stdout
        self._tell("show port stats 0")
        seen = ""
        for line in self._process.stdout:
            if rate := re.search(r"Tx-pps:\s+(\d+)", line):
                return int(rate[1])
            seen += line
        raise RuntimeError(f"dpdk-testpmd ended early:\n{seen}")

    def measure(self, seconds: float) -> float:
        self._tell("start")
        time.sleep(0.1)
        self._sent()
        time.sleep(seconds)
        rate = self._sent()
        self._tell("stop")
        self._sent()
        if rate == 0:
            raise RuntimeError("dpdk-testpmd sent nothing")
        return rate

    def close(self) -> None:
        self._process.communicate("quit\n", timeout=30)
        self._runtime.cleanup()
