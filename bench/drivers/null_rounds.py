"""One worker relaying into the null port."""

from bench.drivers.rounds import Rounds
from bench.drivers.workload import LISTENERS, Tally
from lab.relay import ROOT

NULL_ROUNDS = ROOT / "build" / "bench" / "null_rounds"


class NullRounds(Rounds):
    """One process, which builds its sessions once and relays only while it is being measured."""

    def __init__(self, sessions: int, listeners: int = LISTENERS) -> None:
        super().__init__(NULL_ROUNDS, str(sessions), str(listeners))
        self._listeners = listeners

    def measure(self, seconds: float) -> float:
        """Copies per second."""
        counts = self.run(seconds)
        tally = Tally(int(counts["offered"]), int(counts["accepted"]), int(counts["copies"]))
        tally.reconcile(self.name, self._listeners)
        return tally.copies / counts["seconds"]
