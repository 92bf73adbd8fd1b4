"""Includes point one way, in the order that docs/architecture.md gives."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

# Each layer: the paths that start its files' names, and the layers that it stands on. It may
# include those and all below them. The longest path that fits a file decides.
LAYERS = {
    "shared": (["include/burst/", "include/burst/floor/event."], []),
    "wire": (["dataplane/wire/", "include/burst/wire/"], ["shared"]),
    "floor": (["dataplane/floor/", "include/burst/floor/"], ["wire"]),
    "net": (["dataplane/net/"], ["shared"]),
    "relay": (["dataplane/relay/"], ["floor", "net"]),
    "basics": (["control/accept_loop.", "control/events.", "control/log.", "control/long_jobs.",
                "control/refusal."], ["shared"]),
    "text": (["control/text/"], ["basics"]),
    "msrp": (["control/msrp/"], ["text", "relay"]),
    "sessions": (["control/sessions/"], ["msrp"]),
    "sdp": (["control/sdp/"], ["sessions"]),
    "store": (["control/store/"], ["sessions"]),
    "node": (["control/node.", "control/restoring."], ["sdp", "store"]),
    "api": (["control/api/", "control/openapi.json."], ["node"]),
    "cluster": (["control/cluster/"], ["api"]),
    "metrics": (["control/metrics/"], ["cluster"]),
    "daemon": (["control/"], ["metrics"]),
}


def layer_of(path):
    fits = [(len(start), name) for name, (starts, _) in LAYERS.items()
            for start in starts if path.startswith(start)]
    return max(fits)[1] if fits else None


def reach_of(layer):
    return {layer}.union(*map(reach_of, LAYERS[layer][1]))


def may_include(source, header):
    if header.startswith("burst/"):
        header = "include/" + header
    if source.startswith("include/") and not header.startswith("include/"):
        return False
    return layer_of(header) in reach_of(layer_of(source))


def test_no_include_points_the_wrong_way():
    includes = [(str(file.relative_to(ROOT)), header)
                for folder in ("include", "dataplane", "control")
                for file in sorted((ROOT / folder).rglob("*.[ch]pp"))
                for header in re.findall(r'^#include "(.+)"', file.read_text("utf-8"), re.M)]
    assert includes
    assert [each for each in includes if not may_include(*each)] == []


@pytest.mark.parametrize("source, header", [
    ("include/burst/wire/rtp.hpp", "dataplane/wire/cursor.hpp"),
    ("dataplane/wire/tbcp.cpp", "burst/floor/floor.hpp"),
    ("dataplane/floor/timers.cpp", "dataplane/net/port.hpp"),
    ("dataplane/relay/worker.cpp", "control/log.hpp"),
    ("control/sessions/spec.hpp", "control/sdp/description.hpp"),
    ("control/api/routes.cpp", "control/config.hpp"),
    ("control/main.cpp", "tools/common/api_access.hpp"),
])
def test_one_that_did_would_be_noticed(source, header):
    assert not may_include(source, header)
