"""An HTTP client that does so little that the server is what gets measured."""

import io
import json
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from http import HTTPStatus

from lab.api import Http, Json

CONNECTIONS = 16  # The relay takes one request at a time from each, so they size its commits.
DEPTH = 16  # These requests fit a socket's buffer, so sending never waits for reading.


def render_put(path: str, document: Json) -> bytes:
    body = json.dumps(document, separators=(",", ":"))
    return (f"PUT {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\n"
            f"Content-Length: {len(body)}\r\n\r\n{body}").encode()


def _expect_created(replies: io.BufferedReader) -> None:
    status = replies.readline()
    length = 0
    while line := replies.readline().strip():
        name, _, value = line.partition(b":")
        if name.lower() == b"content-length":
            length = int(value)
    body = replies.read(length)
    if not status.startswith(b"HTTP/1.1 %d " % HTTPStatus.CREATED):
        raise RuntimeError(f"not created: {(status + body).decode() or 'the relay hung up'}")


def create_all(api: Http, requests: Sequence[bytes]) -> None:
    """Raises unless every request is answered with 201."""
    def converse(share: Sequence[bytes]) -> None:
        with api.open_socket() as connection, connection.makefile("rb") as replies:
            for first in range(0, len(share), DEPTH):
                batch = share[first:first + DEPTH]
                connection.sendall(b"".join(batch))
                for _ in batch:
                    _expect_created(replies)

    with ThreadPoolExecutor(CONNECTIONS) as pool:
        list(pool.map(converse, [requests[n::CONNECTIONS] for n in range(CONNECTIONS)]))
