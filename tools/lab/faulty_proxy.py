"""An HTTP proxy before etcd's gateway that loses, repeats and delays what it is told to."""

import contextlib
import enum
import socket
import threading
import time
from collections.abc import Callable
from io import BufferedReader

from lab.namespace import Namespace

# Longer than a relay waits for etcd.
LATE_S = 2.5


class Fault(enum.Enum):
    NONE = enum.auto()
    LOSE_REQUEST = enum.auto()
    LOSE_ANSWER = enum.auto()    # The request is carried out, and then the connection breaks.
    REPEAT = enum.auto()         # It is carried out twice, and the second answer is passed on.
    REPEAT_LATER = enum.auto()   # A copy arrives long after the answer.
    DELAY_REQUEST = enum.auto()
    DELAY_ANSWER = enum.auto()


def _read_request(stream: BufferedReader) -> bytes:
    head = b""
    while not head.endswith(b"\r\n\r\n"):
        if not (line := stream.readline()):
            raise ConnectionResetError
        head += line
    size = int(head.lower().partition(b"content-length:")[2].split()[0])
    return head + stream.read(size)


def _read_answer(stream: BufferedReader) -> bytes:
    answer = b""
    while not answer.endswith(b"\r\n\r\n"):
        if not (line := stream.readline()):
            raise ConnectionResetError
        answer += line
    if length := answer.lower().partition(b"content-length:")[2].split():
        return answer + stream.read(int(length[0]))
    while size := int(line := stream.readline() or b"0", 16):
        answer += line + stream.read(size + 2)
    answer += line
    while (line := stream.readline()).strip():  # Trailers.
        answer += line
    return answer + line


class FaultyProxy:
    """`choose` is given each request but a watch, and may be replaced at any time."""

    def __init__(self, namespace: Namespace, host: str, port: int, target_port: int) -> None:
        self.url = f"http://{host}:{port}"
        self.choose: Callable[[bytes], Fault] = lambda request: Fault.NONE
        self.watches_to_mute = 0
        self._namespace = namespace
        self._target = host, target_port
        with namespace.entered():
            self._listener = socket.create_server((host, port))
        self._spawn(self._accept)

    def close(self) -> None:
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    @staticmethod
    def _spawn(work: Callable[..., object], *arguments: object) -> None:
        def run() -> None:
            with contextlib.suppress(OSError):
                work(*arguments)
        threading.Thread(target=run, daemon=True).start()

    def _accept(self) -> None:
        while True:
            self._spawn(self._serve, self._listener.accept()[0])

    def _connect(self) -> socket.socket:
        with self._namespace.entered():
            return socket.create_connection(self._target, 30)

    def _ask_later(self, request: bytes) -> None:
        time.sleep(LATE_S)
        with self._connect() as etcd, etcd.makefile("rb") as answers:
            etcd.sendall(request)
            _read_answer(answers)

    def _serve(self, client: socket.socket) -> None:
        with (client, client.makefile("rb") as requests,
              self._connect() as etcd, etcd.makefile("rb") as answers):
            while not (request := _read_request(requests)).startswith(b"POST /v3/watch"):
                fault = self.choose(request)
                if fault is Fault.LOSE_REQUEST:
                    return
                time.sleep(LATE_S if fault is Fault.DELAY_REQUEST else 0)
                for _ in range(2 if fault is Fault.REPEAT else 1):
                    etcd.sendall(request)
                    answer = _read_answer(answers)
                if fault is Fault.LOSE_ANSWER:
                    return
                if fault is Fault.REPEAT_LATER:
                    self._spawn(self._ask_later, request)
                time.sleep(LATE_S if fault is Fault.DELAY_ANSWER else 0)
                client.sendall(answer)
            etcd.settimeout(None)
            etcd.sendall(request)
            is_mute = self.watches_to_mute > 0
            self.watches_to_mute -= is_mute
            while news := etcd.recv(0x10000):
                client.sendall(b"" if is_mute else news)
