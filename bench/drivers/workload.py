"""What every contestant is asked to do, and the check that it did."""

import os
from dataclasses import dataclass

FRAME_BYTES = 86
LISTENERS = 10

RELAY_CPU = max(os.sched_getaffinity(0))
CLIENT_CPU = min(os.sched_getaffinity(0))


class Unreconciled(RuntimeError):
    """The counts disagree, so the speed means nothing."""


@dataclass(frozen=True)
class Tally:
    offered: int
    accepted: int
    copies: int

    def reconcile(self, who: str, listeners: int = LISTENERS) -> None:
        if not 0 < self.offered == self.accepted or self.copies != self.accepted * listeners:
            raise Unreconciled(
                f"{who}: {self.offered} packets offered, {self.accepted} accepted and "
                f"{self.copies} copies made for {listeners} listeners each")
