"""burstgen against the real relay, and against a faulty one that the test plays itself."""

import json
import os
import signal
import subprocess

import pytest

from lab.member import Leg, format_address
from lab.namespace import is_real_root
from lab.network import RELAY_HOST, RELAY_INTERFACE, SITE_HOST
from lab.process import Process
from lab.relay import API_PORT, BURSTD, Relay
from lab.tap import complaints, dissect
from lab.waiting import PATIENCE_S, wait_until

BURSTGEN = BURSTD.with_name("burstgen")
API = f"http://127.0.0.1:{API_PORT}"
OWN_HOST = "192.0.2.20"
OWN_INTERFACE = "load0"
FAR_INTERFACE = "load1"
RELAY_MAC = "02:00:00:00:00:01"
KIT_MAC = "02:00:00:00:00:20"
LISTENERS = [(OWN_HOST, 20002), (OWN_HOST, 20004)]
DRIVERS = ["af_packet"] + (["af_xdp"] if is_real_root() else [])


def start_relay(lab, mtu=1500, **sections):
    """On a link of its own in the node, so that burstgen reaches both it and its API."""
    lab.node.connect(OWN_INTERFACE, lab.node, FAR_INTERFACE)
    lab.node.ip(f"link set {FAR_INTERFACE} address {RELAY_MAC} mtu {mtu}")
    return lab.start_relay({"network": {"interface": FAR_INTERFACE}, **sections})


@pytest.fixture
def relay(lab):
    relay = start_relay(lab)
    yield relay
    relay.stop()


def start(lab, command, flags):
    """A flag of None is left out, and one of True has no value."""
    words = [f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
             for name, value in flags.items() if value is not None]
    return lab.own(Process(lab.node, [BURSTGEN, command, *words]))


def run(lab, **changes):
    """By default, so few copies that they fit the rings however long a process is kept waiting."""
    return start(lab, "run", {
        "interface": OWN_INTERFACE, "address": f"{OWN_HOST}/24", "api": API, "sessions": 20,
        "listeners": 3, "rate": 600, "seconds": 0.5, "wait": 10, "json": True, **changes})


def report_of(process, status=0):
    assert process.wait() == status, process.output()
    return json.loads(next(line for line in process.output().splitlines() if line[:1] == "{"))


def faults(report):
    return {name: report[name] for name in ("lost", "duplicated", "reordered", "corrupt")
            if report[name]}


def assert_all_relayed(report, relay, listeners):
    metrics = relay.metrics()
    assert faults(report) == {}
    assert report["offered"] == metrics.sum("media_in_total") > 0
    assert report["received_copies"] == metrics.sum("media_out_total")
    assert report["received_copies"] == report["expected_copies"] == listeners * report["offered"]
    assert 0 < report["latency_us"]["p50"] <= report["latency_us"]["p99"]
    assert report["latency_us"]["p99"] <= report["latency_us"]["max"]
    assert metrics.sum("sessions") == 0


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_run_over_veth_loses_nothing_and_cleans_up(lab, relay, driver):
    report = report_of(run(lab, driver=driver, frame=215))
    assert_all_relayed(report, relay, listeners=3)
    assert report["offered"] <= 300 and report["offered_per_second"] <= 600
    assert relay.metrics().sum("floor_events_total", event="granted") == 20


def test_a_run_over_memif_with_a_token(lab):
    memif = f"net_memif0,socket={lab.directory}/memif,socket-abstract=no,role="
    token = lab.write("token", "secret\n")
    relay = lab.own(Relay(lab.node, "--interface", memif + "server", "--address",
                          f"{RELAY_HOST}/24", "--token-file", token))
    relay.wait_for_output("ready: API on")
    report = report_of(run(lab, interface=memif + "client", token_file=token))
    assert_all_relayed(report, relay, listeners=3)


def test_what_the_relay_drops_is_lost_and_fails_the_run(lab):
    relay = start_relay(lab, mtu=1300)
    lab.node.ip(f"link set {FAR_INTERFACE} mtu 1500")  # The relay keeps the MTU that it saw.
    report = report_of(run(lab, frame=1400, seconds=0.2, wait=0.1), status=1)
    assert faults(report) == {"lost": 3 * report["offered"]}
    assert relay.metrics().drops() == {"too_big": report["offered"]}


def test_a_search_comes_down_to_a_lossless_rate(lab, relay):
    report = report_of(run(lab, search=True, rate=1e8, seconds=0.2, wait=0.5, resolution=50))
    passed = [trial["rate"] for trial in report["trials"]
              if trial["rate_reached"] and trial["lost"] == 0]
    failed = [trial["rate"] for trial in report["trials"] if trial["rate"] not in passed]
    assert report["lossless_rate"] == report["rate"] == max(passed) < min(failed)
    assert failed[0] == 1e8 and not report["trials"][0]["rate_reached"]
    assert faults(report) == {}


def test_congestion_does_not_take_the_talkers_floors(lab, relay):
    relay.api.call("PUT", "/v1/congestion", {"shed": "high"})
    assert_all_relayed(report_of(run(lab, seconds=0.1)), relay, listeners=3)


def test_ctrl_c_reports_and_deletes_the_sessions(lab, relay):
    generator = run(lab, seconds=60, rate=100)
    assert relay.wait_for_count(1, "media_in_total").sum("members") == 80
    generator.signal(signal.SIGINT)
    assert_all_relayed(report_of(generator, status=128 + signal.SIGINT), relay, listeners=3)


def test_a_refusal_is_passed_on_and_leaves_no_session(lab):
    relay = start_relay(lab, limits={"sessions": 7})
    generator = run(lab)
    assert generator.wait() == 2
    assert "503" in generator.output() and "limits.sessions" in generator.output()
    assert relay.metrics().sum("sessions") == 0


def test_a_terminal_gets_a_progress_line_and_a_table(lab, relay):
    ours, theirs = os.openpty()
    with lab.node.entered():
        done = subprocess.run(
            [BURSTGEN, "run", "--interface", OWN_INTERFACE, "--address", f"{OWN_HOST}/24", "--api",
             API, *"--sessions 2 --listeners 1 --rate 100 --seconds 0.1 --wait 10".split()],
            stdout=subprocess.PIPE, stderr=theirs, text=True, timeout=PATIENCE_S, check=True)
    os.close(theirs)
    with open(ours, "rb", buffering=0) as terminal:
        assert b"\rcreating sessions" in terminal.read(4096)
    assert "0 lost (0%), 0 duplicated, 0 reordered, 0 corrupt" in done.stdout


def run_against_socket(lab, **changes):
    """The test plays the relay, on a socket of the site's kernel."""
    leg = lab.own(Leg(lab.site, SITE_HOST))
    leg.relay = (OWN_HOST, 20000)
    flows = lab.write("flows.json", json.dumps({"flows": [{
        "from": format_address(leg.relay), "to": format_address(leg.address), "ssrc": 7,
        "payload_type": 8, "listeners": [format_address(each) for each in LISTENERS]}]}))
    return leg, run(lab, interface=RELAY_INTERFACE, flows=flows, api=None, sessions=None,
                    listeners=None, **changes)


def test_each_fault_of_a_foreign_relay_is_told_apart(lab):
    leg, generator = run_against_socket(lab, rate=20, seconds=1, wait=1)
    first, second = LISTENERS
    packets = [leg.receive() for _ in range(6)]
    assert [packet[:4] + packet[8:12] for packet in packets] == [
        bytes([0x80, 8, 0, n, 0, 0, 0, 7]) for n in range(6)]

    damaged = packets[4][:-1] + bytes([packets[4][-1] ^ 1])
    for packet in (packets[0], packets[0], packets[2], packets[1], packets[3], damaged):
        leg.send(packet, to=first)
    leg.send(packets[5], to=(OWN_HOST, 20003))
    for packet in packets:
        leg.send(packet[:8] + b"ssrc" + packet[12:], to=second)

    report = report_of(generator, status=1)
    assert faults(report) == {"lost": 2 * report["offered"] - 10, "duplicated": 1, "reordered": 1,
                              "corrupt": 2}


def test_it_owns_up_to_drops_at_its_own_port(lab):
    leg, generator = run_against_socket(lab, rate=10, seconds=60, wait=0.5)
    packet = leg.receive()
    generator.signal(signal.SIGSTOP)
    for _ in range(10_000):
        leg.send(packet, to=LISTENERS[0])
    generator.signal(signal.SIGCONT)
    generator.signal(signal.SIGINT)
    report = report_of(generator, status=128 + signal.SIGINT)
    drops = report["generator"]["receive_drops"]
    assert report["received_copies"] + report["duplicated"] + drops == 10_000
    assert f"burstgen's port dropped {drops} frames" in generator.output()


def make_kit(lab, **changes):
    return start(lab, "pktgen", {
        "api": API, "sessions": 50, "listeners": 4, "address": OWN_HOST, "mac": KIT_MAC,
        "relay_mac": RELAY_MAC, "out": lab.directory / "kit", "queues": 2, **changes})


def frames_in(pcap, size=86):
    content = pcap.read_bytes()
    return [content[at:at + size] for at in range(24 + 16, len(content), 16 + size)]


def test_the_kits_pcaps_are_relayed_loop_after_loop(lab, relay):
    make_kit(lab).wait_for_success()
    pcaps = sorted((lab.directory / "kit").glob("*.pcap"))
    frames = [frame for pcap in pcaps for frame in frames_in(pcap)]
    assert len(pcaps) == 2 and complaints(frames) == []
    assert len(set(dissect(frames, "rtp", "rtp.ssrc"))) == len(frames) == 50

    cpu = max(os.sched_getaffinity(0))
    for pcap in pcaps:
        before = relay.metrics().sum("media_in_total")
        player = lab.own(Process(lab.node, [
            "dpdk-testpmd", *"--no-huge -m 128 --no-shconf --no-pci --no-telemetry".split(),
            f"--lcores=0@{cpu},1@{cpu}", f"--vdev=net_pcap0,rx_pcap={pcap},infinite_rx=1",
            f"--vdev=net_af_packet0,iface={OWN_INTERFACE}", "--", "--total-num-mbufs=4096",
            "--stats-period=1"]))
        relay.wait_for_count(before + 100 * 25, "media_in_total")
        player.close()

    def settled():
        earlier, later = relay.metrics(), relay.metrics()
        accepted = later.sum("media_in_total")
        return earlier.sum("media_out_total") == 4 * accepted and later

    assert wait_until(settled, "four copies of each accepted packet").drops() == {}

    start(lab, "clean", {"api": API, "sessions": 50, "address": OWN_HOST}).wait_for_success()
    assert relay.metrics().sum("sessions") == 0
    assert relay.api.request("GET", f"/v1/neighbours/{OWN_HOST}").status == 404


@pytest.mark.parametrize("queues, rounds", [(1, 82), (2, 164)])
def test_the_kits_single_pcap_has_every_talker_equally_often_and_outlasts_the_rings(
        lab, relay, queues, rounds):
    make_kit(lab, queues=queues).wait_for_success()
    kit = lab.directory / "kit"
    for _ in range(2):
        launch_kit(lab, "-s P:filepath")
    talkers = [frame for pcap in kit.glob("talkers*.pcap") for frame in frames_in(pcap)]
    frames = frames_in(kit / "all-talkers.pcap")
    assert sorted(frames[:50]) == sorted(talkers)
    assert frames == rounds * frames[:50]


def test_the_kits_launcher_names_files_that_exist(lab, relay):
    make_kit(lab).wait_for_success()
    kit = lab.directory / "kit"
    words = (kit / "pktgen.sh").read_text().splitlines()[-1].split()
    named = [words[words.index("-f") + 1], *words[words.index("-s") + 1][2:].split(",")]
    assert {path.name for path in kit.iterdir()} == {"pktgen.sh", *named}


def launch_kit(lab, usage, *arguments):
    """What the launcher passes to a pktgen whose -h prints `usage`, and which finds its files."""
    lab.write("pktgen", f"""#!/bin/sh
        if [ "$1" = -h ]; then echo '{usage}'; exit 1; fi
        cat load.pkt >/dev/null && echo "$@"
        """)
    (lab.directory / "pktgen").chmod(0o755)
    return subprocess.run(
        [lab.directory / "kit" / "pktgen.sh", *arguments], check=True, text=True,
        env={"PATH": f"{lab.directory}:{os.defpath}"}, stdout=subprocess.PIPE).stdout.strip()


@pytest.mark.parametrize("queues, usage, cores, senders, files", [
    (1, "-s P:file0,file1,...", "0-2", "2", "talkers0.pcap"),
    (2, "-s P:file0,file1,...", "0-3", "2-3", "talkers0.pcap,talkers1.pcap"),
    (1, "-s P:filepath", "0-2", "2", "all-talkers.pcap"),
    (2, "-s P:filepath", "0-3", "2-3", "all-talkers.pcap"),
])
def test_the_kits_launcher_names_the_files_that_its_pktgen_takes(
        lab, relay, queues, usage, cores, senders, files):
    make_kit(lab, queues=queues).wait_for_success()
    assert launch_kit(lab, usage, "-a", "0000:3b:00.1") == (
        f"-l {cores} -a 0000:3b:00.1 -- -P -m [1:{senders}].0 -s 0:{files} -f load.pkt")
    assert all(frames_in(lab.directory / "kit" / name) for name in files.split(","))


def test_the_kits_launcher_leaves_the_cores_to_lcores(lab, relay):
    make_kit(lab).wait_for_success()
    lab.node.run("shellcheck", str(lab.directory / "kit" / "pktgen.sh"))
    for cores in ("--lcores (0-3)@4", "--no-huge --lcores=(0-3)@4"):
        assert launch_kit(lab, "", *cores.split()).startswith(f"{cores} -- ")


@pytest.mark.parametrize("flags, count, rate", [
    ({}, 0, 23.75), ({"count": 5000, "percent": 0.5}, 5000, 0.5)])
def test_the_kits_script_sets_the_count_and_the_rate(lab, relay, flags, count, rate):
    make_kit(lab, **flags).wait_for_success()
    assert (lab.directory / "kit" / "load.pkt").read_text().splitlines() == [
        "enable 0 pcap", f"set 0 count {count}", f"set 0 rate {rate}", "start 0"]


def test_a_kit_that_cannot_be_written_leaves_the_relay_as_it_was(lab, relay):
    (lab.directory / "kit" / "talkers1.pcap").mkdir(parents=True)
    generator = make_kit(lab)
    assert generator.wait() == 2 and "cannot write" in generator.output()
    assert relay.metrics().sum("sessions") == 0
    assert relay.api.request("GET", f"/v1/neighbours/{OWN_HOST}").status == 404


def test_wrong_flags_are_explained(lab):
    lab.node.connect(OWN_INTERFACE, lab.node, FAR_INTERFACE)
    no_api = {"api": None, "sessions": None, "listeners": None}
    elsewhere = lab.write("flows.json", '{"flows": [{"from": "192.0.2.21:2"}]}')
    for changes, message in [
        ({"rate": 0}, "--rate: expected 1 to"),
        ({"seconds": "nan"}, "--seconds: expected"),
        ({"sessions": -1}, "--sessions: expected 1 to 1000000"),
        ({"listeners": None}, "--api requires --listeners"),
        ({"frame": 60}, "--frame: expected 78 to"),
        ({"frame": 1515}, "--frame: load0 carries at most 1514"),
        ({"address": OWN_HOST}, "--address: expected A.B.C.D/LEN"),
        ({"driver": "vfio"}, "--driver: expected af_packet|af_xdp"),
        ({"interface": "load9"}, "there is no interface load9"),
        ({"cpu": 1023}, "--cpu: cannot run on CPU 1023"),
        ({"flows": elsewhere}, "excludes"),
        (no_api, "--api or --flows is required"),
        ({**no_api, "flows": elsewhere}, "flows[0].from: must be at --address"),
        ({"token_file": lab.directory / "absent"}, "cannot read a token"),
        ({}, f"GET {API}/v1/sessions?limit=1: no answer"),
    ]:
        generator = run(lab, **changes)
        assert generator.wait() == 2 and message in generator.output(), generator.output()
