"""The Unix socket, and clients that are slow, silent or many."""

import json
import signal
import socket
import stat
import time

import pytest

from lab.network import RELAY_HOST, RELAY_INTERFACE, SITE_HOST
from lab.process import Process
from lab.relay import API_PORT, BURSTD, METRICS_PORT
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


@pytest.mark.parametrize("port", [API_PORT, METRICS_PORT])
def test_headers_that_trickle_in_are_bounded_too(lab, relay, port):
    connection = lab.own(lab.node.open_socket(socket.AF_INET, socket.SOCK_STREAM))
    connection.connect(("127.0.0.1", port))
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    connection.sendall(b"GET /healthz HTTP/1.1\r\nX")
    for _ in range(10):
        connection.sendall(b": " + b"x" * 4000 + b"\r\nX")
        time.sleep(0.02)  # So that each is read alone.
    connection.sendall(b": x\r\n\r\n")
    assert_problem(read_response(connection), 413, "8192")


@pytest.mark.parametrize("coding", [b"gzip", b"gzip, chunked", b"chunked, gzip", b"identity"])
def test_a_body_in_an_unknown_coding_is_not_run_as_the_next_request(relay, coding):
    with relay.api.open_socket() as connection:
        connection.sendall(b"POST /v1/sessions/s/stop HTTP/1.1\r\nTransfer-Encoding: " + coding
                           + b"\r\n\r\nPOST /v1/drain HTTP/1.1\r\n\r\n")
        assert_problem(read_response(connection), 400, "Transfer-Encoding")
        assert connection.recv(1) == b""
    assert relay.metrics().sum("draining") == 0


def test_a_chunked_body_needs_the_budget_only_once_it_is_large(lab):
    relay = lab.start_relay({"api": {"max_body_bytes": 1 << 20, "max_buffered_bytes": 1 << 20}})
    upload = lab.own(relay.api.open_socket())
    upload.sendall(b"PUT /v1/sessions/u HTTP/1.1\r\nExpect: 100-continue\r\n"
                   b"Content-Length: 1000000\r\n\r\n")
    assert upload.recv(12) == b"HTTP/1.1 100"
    assert relay.api.request("PUT", "/v1/sessions/s", iter([b"{", b"}"])).status == 201
    assert_problem(relay.api.request("PUT", "/v1/sessions/s", iter([b"{}", b" " * 200_000])), 503,
                   "large bodies")


def test_a_capture_may_last_longer_than_a_client_may_be_idle(lab):
    relay = lab.start_relay({"api": {"idle_s": 1}})
    relay.api.call("PUT", "/v1/sessions/s", {})
    assert relay.api.request("GET", "/v1/sessions/s/capture?seconds=2").status == 200


ZEROS = b"[" + b"0," * 4_000_000 + b"0]"


@pytest.mark.parametrize("body", [
    b'{"streams": {"' + b"s" * 128 + b'": {"codecs": ' + ZEROS + b"}}}",
    b'{"members": {"m": {"streams": ' + ZEROS + b"}}}",
    b'{"members": {' + b",".join(b'"%d":{}' % n for n in range(600_000)) + b"}}",
    ZEROS,
], ids=["codecs", "member", "members", "list"])
def test_a_body_of_tiny_values_takes_a_small_multiple_of_its_size(relay, body):
    before = relay.peak_resident_bytes()
    assert_problem(relay.api.request("PUT", "/v1/sessions/s", body), 400, "more than")
    assert relay.peak_resident_bytes() - before < 6 * len(body)


@pytest.mark.parametrize("request_line", [
    b"GET /v1/sessions/s HTTP/1.1\r\n\r\n",
    b"PATCH /v1/sessions/s HTTP/1.1\r\nContent-Length: 2\r\n\r\n{}"], ids=["get", "patch"])
def test_unread_responses_stay_within_the_budget_and_give_way(lab, request_line):
    budget = 16 << 20
    relay = lab.start_relay({"api": {"max_buffered_bytes": budget}})
    lab.node.run("sh", "-c", "echo 4096 65536 65536 > /proc/sys/net/ipv4/tcp_wmem")
    members = {f"m{n}": {"uri": "sip:m", "hold": True,
                         "streams": {"audio": {"address": f"{SITE_HOST}:{2 * n + 2000}"}}}
               for n in range(10_000)}
    relay.api.call("PUT", "/v1/sessions/s", {"members": members})
    before = relay.resident_bytes()
    stalled = [lab.own(relay.api.open_socket()) for _ in range(100)]
    for connection in stalled:
        connection.sendall(request_line)
    assert {connection.recv(12)[:10] for connection in stalled} <= {b"HTTP/1.1 2", b"HTTP/1.1 5"}
    assert relay.resident_bytes() - before < 4 * budget
    wait_until(lambda: relay.api.request("GET", "/v1/sessions/s").status == 200, "room")
