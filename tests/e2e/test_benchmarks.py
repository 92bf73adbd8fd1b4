"""The benchmark drivers report no speed unless the packets add up."""

from contextlib import closing

import pytest

from bench.drivers.burstd import Burstd
from bench.drivers.busy_hour import BUSY_ROUNDS, STEPS_PER_S
from bench.drivers.link import LoadedRelay, client_mac
from bench.drivers.rounds import Rounds
from bench.drivers.workload import LISTENERS, Tally, Unreconciled


class MisdirectedBurstd(Burstd):
    """Its talkers send to a port that it does not serve."""

    def open_sessions(self, groups):
        return [f"{address.partition(':')[0]}:9" for address in super().open_sessions(groups)]


def test_a_trial_whose_input_never_arrives_fails(lab):
    relay = lab.own(LoadedRelay(lab, lambda: MisdirectedBurstd(lab, client_mac(lab), "af_packet"),
                                sessions=2, client_driver="af_packet"))
    with pytest.raises(Unreconciled, match="offered, 0 accepted and 0 copies"):
        relay.trial(rate=100, seconds=0.5)


@pytest.mark.parametrize("groups, talkers, seconds", [
    (300, "turns", 60), (300, "steady", 10), (10_000, "turns", 3)])
def test_every_count_of_a_busy_hour_reconciles(groups, talkers, seconds):
    with closing(Rounds(BUSY_ROUNDS, str(groups), talkers)) as hour:
        hour.wait_until_ready()
        result = hour.run(groups * STEPS_PER_S * seconds, 0)
    assert result["groups_s"] >= seconds
    assert result["copies"] > 0.4 * groups * STEPS_PER_S * seconds * LISTENERS


@pytest.mark.parametrize("tally", [
    Tally(offered=0, accepted=0, copies=0),
    Tally(offered=5, accepted=4, copies=4 * LISTENERS),
    Tally(offered=5, accepted=5, copies=5 * LISTENERS - 1),
])
def test_counts_that_disagree_fail(tally):
    with pytest.raises(Unreconciled):
        tally.reconcile("a relay")
