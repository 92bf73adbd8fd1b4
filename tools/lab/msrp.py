"""A client's half of MSRP (RFC 4975), written apart from the relay's so as to check it."""

import secrets
import socket
import ssl
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit
from xml.etree import ElementTree

from lab.namespace import Namespace
from lab.waiting import PATIENCE_S

# The switch uses the kernel's sockets, so its clients are on the relay's own loopback.
PORT = 2855
LISTEN = f"127.0.0.1:{PORT}"
_DASHES = "-" * 7


@dataclass(frozen=True)
class Frame:
    """A request or a response."""

    transaction: str
    verb: str  # A method, or a status code and its comment.
    headers: Mapping[str, str]
    body: bytes | None = None
    flag: str = "$"

    def encode(self) -> bytes:
        lines = [f"MSRP {self.transaction} {self.verb}",
                 *(f"{name}: {value}" for name, value in self.headers.items())]
        return b"".join([*(f"{line}\r\n".encode() for line in lines),
                         *([] if self.body is None else [b"\r\n", self.body, b"\r\n"]),
                         f"{_DASHES}{self.transaction}{self.flag}\r\n".encode()])

    def response(self, status: int = 200) -> "Frame":
        return Frame(self.transaction, str(status), {"To-Path": self.headers["From-Path"],
                                                     "From-Path": self.headers["To-Path"]})

    @property
    def is_response(self) -> bool:
        return self.verb[0].isdigit()

    @property
    def status(self) -> int:
        """Of a response or a REPORT."""
        return int(self.verb[:3] if self.is_response else self.headers["Status"].split()[1])

    @property
    def start(self) -> int:
        return int(self.headers["Byte-Range"].partition("-")[0])

    def recipients(self) -> list[dict[str, str]]:
        """Of a final or a progress report."""
        return [each.attrib for each in ElementTree.fromstring(self.body or b"")]


class Reader:
    """Cuts a connection's bytes into frames."""

    def __init__(self) -> None:
        self._unread = bytearray()

    def feed(self, data: bytes) -> list[Frame]:
        self._unread += data
        return list(iter(self._next, None))

    def _next(self) -> Frame | None:
        if (line_end := self._unread.find(b"\r\n")) < 0:
            return None
        protocol, transaction, verb = self._unread[:line_end].decode().split(" ", 2)
        ending = f"\r\n{_DASHES}{transaction}".encode()
        end = self._unread.find(ending)
        if end < 0 or len(self._unread) < (size := end + len(ending) + 3):
            return None
        tail = self._unread[size - 3:size].decode()
        if protocol != "MSRP" or tail not in ("$\r\n", "+\r\n", "#\r\n"):
            raise ValueError(f"not an MSRP frame: {self._unread[:200]!r}")
        head, gap, body = bytes(self._unread[line_end + 2:end]).partition(b"\r\n\r\n")
        del self._unread[:size]
        fields = (line.partition(": ") for line in head.decode().split("\r\n"))
        return Frame(transaction, verb, {name: value for name, _, value in fields},
                     body if gap else None, tail[0])


class Connection:
    def __init__(self, namespace: Namespace, path: str, certificate: Path | None = None) -> None:
        """Goes to where the path says, with TLS if it is given a certificate to trust."""
        uri = urlsplit(path)
        with namespace.entered():
            self.socket = socket.create_connection((uri.hostname, uri.port or PORT), PATIENCE_S)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if certificate:
            context = ssl.create_default_context(cafile=certificate)
            self.socket = context.wrap_socket(self.socket, server_hostname=uri.hostname)
        self._reader = Reader()
        self._responses: dict[str, Frame] = {}
        self.requests: deque[Frame] = deque()

    def close(self) -> None:
        self.socket.close()

    def write(self, frame: Frame) -> None:
        self.socket.sendall(frame.encode())

    def read(self) -> None:
        if not (data := self.socket.recv(1 << 20)):
            raise ConnectionResetError("the switch has closed the connection")
        for frame in self._reader.feed(data):
            if frame.is_response:
                self._responses[frame.transaction] = frame
            else:
                self.requests.append(frame)

    def has_response_to(self, request: Frame) -> bool:
        return request.transaction in self._responses

    def status_of(self, request: Frame) -> int:
        while not self.has_response_to(request):
            self.read()
        return self._responses.pop(request.transaction).status

    def ask(self, request: Frame) -> int:
        self.write(request)
        return self.status_of(request)

    def next_request(self) -> Frame:
        while not self.requests:
            self.read()
        return self.requests.popleft()


def path_of(name: str, scheme: str = "msrp") -> str:
    return f"{scheme}://{name}.invalid:{PORT}/{name};tcp"


@dataclass
class Session:
    """One member's end of one message stream."""

    connection: Connection
    path: str
    relay_path: str

    def request(self, body: bytes | None = None, byte_range: str | None = None, flag: str = "$",
                method: str = "SEND", **headers: str | None) -> Frame:
        """Message_ID="x" sets the header Message-ID, and None leaves one out."""
        size = len(body or b"")
        fields: dict[str, str | None] = {
            "To_Path": self.relay_path, "From_Path": self.path, "Message_ID": secrets.token_hex(6),
            "Byte_Range": byte_range or f"1-{size}/{size}"}
        fields.update(headers)
        fields["Content_Type"] = fields.pop("Content_Type", None if body is None else "text/plain")
        return Frame(secrets.token_hex(8), method,
                     {name.replace("_", "-"): value for name, value in fields.items() if value},
                     body, flag)

    def send(self, body: bytes | None = None, byte_range: str | None = None, flag: str = "$",
             method: str = "SEND", **headers: str | None) -> int:
        return self.connection.ask(self.request(body, byte_range, flag, method, **headers))

    def receive(self, answer: int | None = 200) -> Frame:
        """The connection's next request, which must be for this session."""
        frame = self.connection.next_request()
        if (frame.headers["To-Path"], frame.headers["From-Path"]) != (self.path, self.relay_path):
            raise RuntimeError(f"{self.path} got a request with {frame.headers}")
        if answer and frame.verb == "SEND":
            self.connection.write(frame.response(answer))
        return frame

    def receive_message(self) -> bytes:
        """Puts the next message together from its chunks."""
        message = bytearray()
        while (chunk := self.receive()).flag != "#":
            body = chunk.body or b""
            message = message.ljust(chunk.start - 1)
            message[chunk.start - 1:chunk.start - 1 + len(body)] = body
            if chunk.flag == "$":
                return bytes(message)
        raise RuntimeError(f"the message to {self.path} was aborted")

    def expect_nothing(self) -> None:
        """Proves silence without a wait: the response to an empty SEND must come next."""
        if (status := self.send()) != 200 or self.connection.requests:
            raise RuntimeError(f"{self.path} got {status} and {self.connection.requests}")
