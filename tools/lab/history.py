"""What clients asked a cluster and were told, and the promises that the answers must keep.

A session's name is used for one session only, by one client at a time, and a member's for one
member. So a session's history is a plain sequence, in which some outcomes are unknown.
"""

import json
import threading
import time
from dataclasses import dataclass, field
from typing import TextIO

NO_ANSWER = 0


@dataclass
class Knowledge:
    """What the answers so far have promised about one session."""

    name: str
    is_open: bool = False
    may_be_deleted: bool = False
    is_deleted: bool = False
    may_open_late: bool = False  # An open with an unknown outcome can still make it anew, empty.
    joined: set[str] = field(default_factory=set)  # And no leave has been tried.
    left: set[str] = field(default_factory=set)

    def take(self, act: str, member: str | None, status: int,
             members: set[str] | None = None) -> str | None:
        """Returns the promise that this answer breaks, if any."""
        is_unknown = status in (NO_ANSWER, 503)
        if act == "leave":
            self.joined.discard(str(member))
        self.may_be_deleted |= act == "delete"
        self.may_open_late |= act == "open" and is_unknown
        if is_unknown:
            return None
        if status not in (200, 201, 204, 404):
            return f"status {status} is not expected"
        if status == 404 and act == "leave":  # It does not say which of the two is absent.
            self.left.add(str(member))
            return None
        if status == 404 or act == "delete":
            if self.is_open and not self.may_be_deleted:
                return "a running session is said not to exist"
            self.is_deleted |= self.is_open
            self.left |= self.joined
            self.joined.clear()
            return None
        if self.is_deleted and not self.may_open_late:
            return "a session that was acknowledged as deleted has returned"
        self.is_open = True
        if act == "join":
            self.joined.add(str(member))
        elif act == "leave":
            self.left.add(str(member))
        return None if members is None else self._compare(members)

    def _compare(self, members: set[str]) -> str | None:
        if returned := members & self.left:
            return f"members that were acknowledged as gone have returned: {sorted(returned)}"
        lost = self.joined - members
        if lost and not (self.may_be_deleted and self.may_open_late):
            return f"acknowledged members are lost: {sorted(lost)}"
        return None


class History:
    """Writes one JSON object a line, and keeps the breaches."""

    def __init__(self, file: TextIO) -> None:
        self.breaches: list[str] = []
        self._file = file
        self._start = time.monotonic()
        self._lock = threading.Lock()

    def record(self, **fields: object) -> None:
        with self._lock:
            at = round(time.monotonic() - self._start, 3)
            self._file.write(json.dumps({"at": at} | fields) + "\n")

    def breach(self, session: str, promise: str) -> None:
        self.record(session=session, breach=promise)
        self.breaches.append(f"session {session}: {promise}")
