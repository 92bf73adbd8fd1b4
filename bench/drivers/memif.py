"""burstgen and burstd as two processes, joined by shared memory."""

from contextlib import closing

from bench.drivers.burstgen import Burstgen
from bench.drivers.workload import LISTENERS, RELAY_CPU, Tally, Unreconciled
from lab.namespace import Namespace
from lab.network import RELAY_HOST
from lab.relay import API_PORT, Relay

SESSIONS = 1000
_OVERLOAD_RATE = 5_000_000
_CLIENT = "net_memif0,role=client,rsize=14"  # The longest ring, 2^14 frames.


def highest_lossless_copies_per_second(seconds: float) -> float:
    """By burstgen's own search, so that the two ends stay connected throughout."""
    with (closing(Namespace()) as host,
          closing(Relay(host, "--interface", "net_memif0,role=server", "--workers", str(RELAY_CPU),
                        "--address", f"{RELAY_HOST}/24")) as relay):
        relay.wait_for_output("ready: API on")  # /readyz waits for the link, and so for burstgen.
        with closing(Burstgen(host, _CLIENT, _OVERLOAD_RATE, seconds, "--search",
                              "--api", f"http://127.0.0.1:{API_PORT}", "--sessions", str(SESSIONS),
                              "--listeners", str(LISTENERS))) as burstgen:
            best = burstgen.report()
            accepted = int(relay.metrics().sum("media_in_total"))
    if not best["lossless_rate"]:
        raise Unreconciled("burstd over memif: no rate was lossless")
    # What enters a ring also leaves it, so the other trials account for all that they offered.
    in_other_trials = sum(trial["offered"] for trial in best["trials"]) - best["offered"]
    tally = Tally(best["offered"], accepted - in_other_trials, best["received_copies"])
    tally.reconcile("burstd over memif")
    return tally.copies / float(best["seconds"])
