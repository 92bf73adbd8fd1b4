import contextlib

import pytest

from lab import msrp
from lab.namespace import is_real_root, isolate
from lab.network import Lab
from lab.relay import BURSTD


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


def running(relay):
    yield relay
    print(relay.output())
    relay.stop()
