"""A short run of tools/faults, and the rules by which it judges."""

import io

import pytest

from lab.faults import FaultRun
from lab.history import History, Knowledge


def test_nothing_acknowledged_is_lost_while_everything_fails_in_turn(lab):
    lines = io.StringIO()
    run = FaultRun(lab, 1, History(lines))
    run.run(15)
    assert run.history.breaches == [], lines.getvalue() + run.cluster.logs()
    for kind in ("acknowledged", "unknown", "lose_answer", "repeat", "kill_etcd", "pause_relay"):
        assert run.tally[kind] > 0, kind


@pytest.mark.parametrize("answers, broken", [
    ([("join", "m", 201), ("get", None, 200, set())], "lost"),
    ([("join", "m", 201), ("delete", None, 503), ("get", None, 200, set())], "lost"),
    ([("join", "m", 201), ("leave", "m", 204), ("get", None, 200, {"m"})], "returned"),
    ([("delete", None, 503), ("delete", None, 404), ("get", None, 200, set())], "returned"),
    ([("join", "m", 404)], "not to exist"),
    ([("join", "m", 503), ("get", None, 200, set()), ("get", None, 200, {"m"})], None),
    ([("delete", None, 503), ("get", None, 200, set()), ("get", None, 404)], None),
])
def test_the_history_is_judged_by_what_was_acknowledged(answers, broken):
    session = Knowledge("s")
    *earlier, last = (session.take(*answer) for answer in [("open", None, 201), *answers])
    assert not any(earlier)
    assert broken in last if broken else last is None
