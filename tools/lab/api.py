"""Clients of the HTTP API, the event stream and the metrics."""

import json
import socket
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from http.client import HTTPConnection, HTTPMessage, HTTPResponse
from typing import Any

from prometheus_client.parser import text_string_to_metric_families

from lab.namespace import Namespace
from lab.waiting import PATIENCE_S

Json = dict[str, Any]
Headers = Mapping[str, str]


@dataclass(frozen=True)
class Response:
    status: int
    headers: HTTPMessage
    body: bytes

    @classmethod
    def read(cls, response: HTTPResponse) -> "Response":
        return cls(response.status, response.headers, response.read())

    @property
    def json(self) -> Json:
        document: Json = json.loads(self.body) if self.body else {}
        return document


class Http:
    """One kept-alive connection to a port on a namespace's loopback."""

    def __init__(self, namespace: Namespace, port: int, token: str | None = None) -> None:
        self._namespace = namespace
        self._port = port
        self._token = token
        self._connection = HTTPConnection("127.0.0.1", port, timeout=PATIENCE_S)

    def close(self) -> None:
        self._connection.close()

    def another(self) -> "Http":
        return Http(self._namespace, self._port, self._token)

    def open_socket(self) -> socket.socket:
        """For what no HTTP library would send."""
        with self._namespace.entered():
            return socket.create_connection(("127.0.0.1", self._port), PATIENCE_S)

    def begin(self, method: str, path: str, body: Json | bytes | Iterable[bytes] | None = None,
              headers: Headers | None = None) -> HTTPResponse:
        """A dict goes as JSON, an iterator in chunks."""
        fields = {"Authorization": f"Bearer {self._token}"} if self._token else {}
        if body is not None:
            fields["Content-Type"] = "application/json"
        content = json.dumps(body).encode() if isinstance(body, dict) else body
        with self._namespace.entered():
            self._connection.request(method, path, content, {**fields, **(headers or {})})
        return self._connection.getresponse()

    def request(self, method: str, path: str, body: Json | bytes | Iterable[bytes] | None = None,
                headers: Headers | None = None) -> Response:
        return Response.read(self.begin(method, path, body, headers))

    def call(self, method: str, path: str, body: Json | None = None) -> Json:
        """A request that must succeed."""
        response = self.request(method, path, body)
        if response.status >= 300:
            raise RuntimeError(f"{method} {path}: {response.status} {response.body.decode()}")
        return response.json


@dataclass(frozen=True)
class Event:
    id: int
    type: str
    data: Json


class EventStream:
    """Subscribed by the time that it is constructed."""

    def __init__(self, api: Http, last_id: int | None = None) -> None:
        resume = {} if last_id is None else {"Last-Event-ID": str(last_id)}
        self._response = api.another().begin("GET", "/v1/events", headers=resume)
        if self._response.headers["Content-Type"] != "text/event-stream":
            raise RuntimeError(f"no event stream: {self._response.read().decode()}")

    def close(self) -> None:
        self._response.close()

    def next(self) -> Event:
        deadline = time.monotonic() + PATIENCE_S  # Keep-alive comments defeat the socket's own.
        fields: dict[str, str] = {}
        while time.monotonic() < deadline:
            line = self._response.readline().decode()
            if not line:
                raise EOFError("the event stream has ended")
            if line == "\n" and "data" in fields:
                return Event(int(fields["id"]), fields["event"], json.loads(fields["data"]))
            name, _, value = line.rstrip("\n").partition(": ")
            fields[name] = value
        raise TimeoutError(f"waited {PATIENCE_S:.0f} s for an event")

    def until(self, event_type: str) -> list[Event]:
        """The events up to and including the next one of this type."""
        events = [self.next()]
        while events[-1].type != event_type:
            events.append(self.next())
        return events


class Metrics:
    """One scrape."""

    def __init__(self, text: str) -> None:
        self.text = text
        families = text_string_to_metric_families(text)  # type: ignore[no-untyped-call]
        self.samples = [sample for family in families for sample in family.samples]

    def sum(self, name: str, **labels: str) -> float:
        """Adds up the series of burstd_`name` that have these labels. There must be one."""
        values = [sample.value for sample in self.samples
                  if sample.name == f"burstd_{name}" and labels.items() <= sample.labels.items()]
        if not values:
            raise KeyError(f"no series burstd_{name} with {labels}")
        return float(sum(values))

    def drops(self) -> dict[str, float]:
        """By reason, leaving out those that never happened."""
        reasons = {sample.labels["reason"] for sample in self.samples
                   if sample.name == "burstd_drops_total" and sample.value > 0}
        return {reason: self.sum("drops_total", reason=reason) for reason in reasons}
