"""The Unix socket, and clients that are slow, silent or many."""

import json
import signal
import socket
import stat

import pytest

from lab.network import RELAY_HOST, RELAY_INTERFACE
from lab.process import Process
from lab.relay import API_PORT, BURSTD
from lab.waiting import wait_until
from steps import assert_fails, assert_problem, read_response

EVENTS = b"GET /v1/events HTTP/1.1\r\n\r\n"


def unix_flags(path):
    return ["--interface", RELAY_INTERFACE, "--address", f"{RELAY_HOST}/24",
            "--api", f"unix:{path}"]


def start_on(lab, path):
    relay = lab.own(Process(lab.node, [BURSTD, *unix_flags(path)]))
    relay.wait_for_output(f"ready: API on unix:{path}")
    return relay


def test_a_unix_socket_is_private_survives_a_crash_and_goes_at_exit(lab):
    path = lab.directory / "api.sock"
    start_on(lab, path).close()
    assert path.is_socket()

    relay = start_on(lab, path)
    assert stat.S_IMODE(path.stat().st_mode) == 0o660
    assert_fails(lab, unix_flags(path), "in use", "api.listen")
    reply = lab.node.run("curl", "--silent", "--fail", "--noproxy", "*", "--unix-socket", str(path),
                         "--request", "PUT", "--json", '{"ssrc": 7}', "localhost/v1/sessions/s")
    assert json.loads(reply)["ssrc"] == 7
    relay.signal(signal.SIGTERM)
    relay.wait_for_success()
    assert not path.exists()


def test_a_file_in_the_sockets_place_is_left_alone(lab):
    path = lab.write("notes", "keep")
    assert_fails(lab, unix_flags(path), "api.listen")
    assert path.read_text() == "keep"
    assert_fails(lab, unix_flags("api.sock"), "absolute path")


def begin_upload(lab, relay, size):
    """Returns once the relay has asked for the body."""
    connection = lab.own(relay.api.open_socket())
    connection.sendall(b"PUT /v1/sessions/slow HTTP/1.1\r\nExpect: 100-continue\r\n"
                       b"Content-Length: %d\r\n\r\n" % size)
    assert connection.recv(100).startswith(b"HTTP/1.1 100")
    return connection


def test_slow_uploads_share_a_budget_that_small_requests_do_not_need(lab):
    size = 100_000
    relay = lab.start_relay({"api": {"max_body_bytes": size, "max_buffered_bytes": 2 * size}})
    body = b"{}".ljust(size)
    finished, abandoned = (begin_upload(lab, relay, size) for _ in range(2))
    assert_problem(relay.api.request("PUT", "/v1/sessions/large", body), 503, str(2 * size))
    assert relay.api.request("PUT", "/v1/sessions/small", {}).status == 201

    finished.sendall(body)
    assert read_response(finished).status == 201
    begin_upload(lab, relay, size)
    abandoned.close()
    wait_until(lambda: relay.api.request("PUT", "/v1/sessions/large", body).status == 201, "room")


def test_silent_connections_make_way_and_busy_ones_do_not(lab):
    relay = lab.start_relay({"api": {"max_connections": 3}})
    relay.api.close()
    silent = [lab.own(relay.api.open_socket()) for _ in range(10)]
    assert relay.api.request("GET", "/healthz").status == 200
    assert silent[0].recv(1) == b""

    for _ in range(3):
        begin_upload(lab, relay, 2)
    relay.api.close()
    assert_problem(relay.api.request("GET", "/healthz"), 503, "too many connections")


def test_a_connection_that_says_too_little_is_closed(lab):
    relay = lab.start_relay({"api": {"idle_s": 2}})
    with relay.api.open_socket() as connection:
        connection.sendall(b"GET /hea")
        assert connection.recv(1) == b""


@pytest.mark.parametrize("start", [b"1;", b"0\r\nTrailer: "], ids=["chunk_header", "trailer"])
def test_the_framing_of_chunks_is_bounded_too(relay, start):
    with relay.api.open_socket() as connection:
        connection.sendall(b"PUT /v1/sessions/s HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n"
                           + start + b"x" * 100_000)
        assert_problem(read_response(connection), 400, "not valid HTTP")


def test_event_readers_are_limited_and_a_stalled_one_holds_nobody_up(lab):
    relay = lab.start_relay({"api": {"max_event_readers": 2}})
    lab.node.run("sh", "-c", "echo 4096 4096 4096 > /proc/sys/net/ipv4/tcp_wmem")
    stalled = lab.own(lab.node.open_socket(socket.AF_INET, socket.SOCK_STREAM))
    stalled.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1024)
    stalled.connect(("127.0.0.1", API_PORT))
    stalled.sendall(EVENTS)
    assert stalled.recv(12) == b"HTTP/1.1 200"
    events = lab.events(relay)
    assert_problem(relay.api.request("GET", "/v1/events"), 503, "event readers")

    names = [f"{number:0128}" for number in range(300)]  # Ten times what the sockets hold.
    for name in names:
        relay.api.call("PUT", f"/v1/sessions/{name}", {})
    assert [events.next().data["session"] for _ in names] == names
    stalled.close()
    wait_until(lambda: relay.api.request("HEAD", "/v1/events").status == 200, "a reader's place")


def test_a_callers_text_stays_text(lab, relay):
    events = lab.events(relay)
    forged = relay.api.request("PUT", "/v1/sessions/a%0D%0Aevent:%20forged", {})
    assert_problem(forged, 400, "control characters")
    assert "event" not in forged.headers
    relay.api.call("PUT", "/v1/sessions/%22%7D%5Cn%7B%7D%3Cb%3E", {})
    assert events.next().data["session"] == '"}\\n{}<b>'
    assert "forged" not in relay.output()
