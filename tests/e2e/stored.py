"""Compares what a relay has with what an earlier one stored."""

from pathlib import Path
from urllib.parse import quote

FIXTURES = Path(__file__).parents[1] / "fixtures"


def definitions(relay):
    names = [each["id"] for each in relay.api.call("GET", "/v1/sessions?limit=1000")["sessions"]]
    sessions = {name: relay.api.call("GET", "/v1/sessions/" + quote(name, safe=""))
                for name in names}
    for session in sessions.values():
        status = session.pop("status")
        session |= {"stopped": status["stopped"], "crisis": status.get("crisis")}
    return sessions


def assert_whole(expected, found):
    """Later releases may add fields, but no session or member."""
    def assert_within(wanted, there, path):
        if isinstance(wanted, dict):
            for key, value in wanted.items():
                assert_within(value, there[key], f"{path}/{key}")
        elif isinstance(wanted, list):
            for index, pair in enumerate(zip(wanted, there, strict=True)):
                assert_within(*pair, f"{path}/{index}")
        else:
            assert there == wanted, path

    assert_within(expected, found, "")
    assert {name: set(each["members"]) for name, each in found.items()} == {
        name: set(each["members"]) for name, each in expected.items()}
