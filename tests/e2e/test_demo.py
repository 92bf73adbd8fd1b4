import array
import os
import signal
import subprocess
from pathlib import Path

import pytest

from lab.demo import RECORDING
from lab.namespace import SCRATCH
from lab.process import Process
from lab.relay import BURSTD, ROOT
from lab.waiting import wait_until


def start_demo(lab, relay=BURSTD):
    return lab.own(Process(lab.node, ["env", f"BURSTD={relay}", f"LAB_MARK={os.getpid()}",
                                      ROOT / "tools" / "demo"]))


def processes_of_demo():
    """All that it starts inherits the mark."""
    mark = f"LAB_MARK={os.getpid()}\0".encode()

    def is_marked(environment):
        try:
            return mark in environment.read_bytes()
        except OSError:
            return False

    return [path.parent.name for path in Path("/proc").glob("[0-9]*/environ") if is_marked(path)]


def test_the_demo_tells_the_story_and_passes(lab):
    files = set(SCRATCH.iterdir())
    RECORDING.unlink(missing_ok=True)
    demo = start_demo(lab)
    demo.wait_for_success()
    told = demo.output()
    assert "bob    asks for the floor: Deny (taken)" in told
    assert told.count("heard all 16000 bytes") == 4
    assert "carol  asks too, and may wait: queued at position 1" in told
    assert "carol  is told: Revoke (pre_empted)" in told
    assert "300 voice packets in, 1000 copies out, 0 dropped" in told
    assert f"ready to play: {RECORDING}" in told
    decoded = subprocess.run(["ffmpeg", "-v", "error", "-i", RECORDING, "-f", "s16le", "-"],
                             capture_output=True, check=True).stdout
    assert len(decoded) == 2 * 16000 and max(array.array("h", decoded)) > 7000
    assert processes_of_demo() == []
    assert set(SCRATCH.iterdir()) == files


@pytest.mark.parametrize("ending, status", [(signal.SIGINT, 130), (signal.SIGKILL, -9)],
                         ids=["SIGINT", "SIGKILL"])
def test_an_interrupted_demo_leaves_nothing_behind(lab, ending, status):
    files = set(SCRATCH.iterdir())
    demo = start_demo(lab)
    demo.wait_for_output("talks")
    assert len(processes_of_demo()) > 1
    demo.signal(ending)
    assert demo.wait() == status
    wait_until(lambda: not processes_of_demo(), "the demo's processes to end")
    assert set(SCRATCH.iterdir()) == files
    assert "Traceback" not in demo.output()


def test_the_demo_fails_when_the_relay_does(lab):
    demo = start_demo(lab, relay="/bin/false")
    assert demo.wait() == 1
    assert "The demo failed" in demo.output()
