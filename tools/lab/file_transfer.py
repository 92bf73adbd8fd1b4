"""One large message to many members, each of whom checks every byte."""

import random
import selectors
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from lab.msrp import Session
from lab.waiting import PATIENCE_S

_CHUNK_BYTES = 1 << 20


def content_of(size: int) -> bytes:
    noise = random.Random(size)
    return b"".join(noise.randbytes(min(_CHUNK_BYTES, size - at))
                    for at in range(0, size, _CHUNK_BYTES))


def send_file(sender: Session, content: bytes) -> None:
    chunks = []
    for at in range(0, len(content), _CHUNK_BYTES):
        is_last = at + _CHUNK_BYTES >= len(content)
        chunks.append(sender.request(
            content[at:at + _CHUNK_BYTES], f"{at + 1}-*/{len(content)}", "$" if is_last else "+",
            Message_ID="file", Content_Type="application/octet-stream"))
        sender.connection.write(chunks[-1])
        # One chunk is always on its way.
        while len(chunks) > (0 if is_last else 1):
            if (status := sender.connection.status_of(chunks.pop(0))) != 200:
                raise RuntimeError(f"a chunk was answered with {status}")


def receive_file(receivers: Sequence[Session], content: bytes) -> None:
    taken = [0] * len(receivers)
    with selectors.DefaultSelector() as selector:
        for number, receiver in enumerate(receivers):
            selector.register(receiver.connection.socket, selectors.EVENT_READ, number)
        while selector.get_map():
            if not (ready := selector.select(PATIENCE_S)):
                raise TimeoutError(f"the file stopped after {taken} bytes")
            for key, _ in ready:
                receiver = receivers[key.data]
                receiver.connection.read()
                while receiver.connection.requests:
                    chunk, at = receiver.receive(), taken[key.data]
                    body = chunk.body or b""
                    taken[key.data] += len(body)
                    flag = "$" if taken[key.data] == len(content) else "+"
                    if (chunk.start, chunk.flag) != (at + 1, flag) or not content.startswith(
                            body, at):
                        raise RuntimeError(f"{receiver.path} got a wrong chunk at byte {at}")
                    if flag == "$":
                        selector.unregister(key.fileobj)


def transfer(sender: Session, receivers: Sequence[Session], content: bytes) -> None:
    with ThreadPoolExecutor(1) as pool:
        sending = pool.submit(send_file, sender, content)
        receive_file(receivers, content)
        sending.result()
