import contextlib
import os
import subprocess

import pytest

from lab import msrp
from lab.namespace import is_real_root, isolate
from lab.network import Lab
from lab.relay import BURSTD
from steps import Call


def pytest_configure():
    isolate()


def pytest_report_header():
    without_root = "not root, so af_xdp is tested only for its refusal to start"
    return [f"relay: {BURSTD}"] + ([] if is_real_root() else [without_root])


@pytest.fixture
def lab():
    with contextlib.closing(Lab()) as lab:
        yield lab


@pytest.fixture
def relay(lab):
    yield from running(lab.start_relay())


@pytest.fixture
def switch(lab):
    """A relay that also switches messages."""
    yield from running(lab.start_relay({"msrp": {"listen": msrp.LISTEN}}))


@pytest.fixture
def call(lab, relay):
    return Call(lab, relay)


@pytest.fixture
def terminal():
    ends = os.openpty()
    yield ends
    for end in ends:
        os.close(end)


@pytest.fixture
def small_disk(lab):
    disk = lab.directory / "disk"
    disk.mkdir()
    subprocess.run(["mount", "--no-mtab", "-t", "tmpfs", "-o", "size=512k", "small", disk],
                   check=True)
    yield disk
    subprocess.run(["umount", "--no-mtab", "--lazy", disk], check=True)


def running(relay):
    yield relay
    print(relay.output())
    relay.stop()
