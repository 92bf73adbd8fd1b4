import contextlib

import pytest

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
    relay = lab.start_relay()
    yield relay
    print(relay.output())
    relay.stop()
