"""The package under systemd, on emulated PCI NICs. Only tools/test-guest runs this."""

import contextlib
import itertools
import json
import re
import threading
import time

import pytest

from lab.api import Http
from lab.frames import tagged, udp_frame
from lab.guest import IMAGE, MANAGEMENT_HOST, Guest, Nic
from lab.network import RELAY_HOST, RELAY_HOST6, SITE_HOST, SITE_HOST6, SITE_INTERFACE, Lab
from lab.relay import API_PORT, METRICS_PORT, Relay, to_toml
from lab.tap import dissect
from lab.waiting import wait_until
from lab.wire import FloorMessage, Kind
from steps import Call, all_expect, assert_heard, assert_problem, take_floor, taken_call

VIRTIO = Nic(3, "virtio-net-pci,rss=on,hash=on", queues=2)
PLAIN_VIRTIO = Nic(4, "virtio-net-pci", queues=2)
E1000E = Nic(5, "e1000e")
VMXNET3 = Nic(6, "vmxnet3")
SPARE = Nic(7, "virtio-net-pci", queues=2)
KERNELS = Nic(8, "virtio-net-pci")  # Of the three, its driver in the kernel has XDP.
UNDER_VFIO = [VIRTIO, PLAIN_VIRTIO, E1000E, VMXNET3, SPARE]
ABSENT_HOST = SITE_HOST.rpartition(".")[0] + ".250"
TOKEN = "a-token-for-the-guest"
DROP_INS = "/etc/systemd/system/burstd.service.d"
HUGEPAGES = "/sys/kernel/mm/hugepages/hugepages-2048kB/nr_hugepages"

each_model = pytest.mark.parametrize("nic, workers", [(VIRTIO, 2), (E1000E, 1), (VMXNET3, 3)],
                                     ids=["virtio", "e1000e", "vmxnet3"])
in_one_guest = pytest.mark.parametrize("installed", ["iommu"], indirect=True, scope="module")


class Service:
    """The unit in the guest. For the shared steps, it stands in for a Relay."""

    metrics, wait_for_count, floor_status = Relay.metrics, Relay.wait_for_count, Relay.floor_status

    def __init__(self, lab, guest, has_iommu):
        self.lab, self.guest, self.has_iommu = lab, guest, has_iommu
        self.api = self.exporter = None

    def configure(self, interface, workers=1, drop_in=None, dataplane=None, **network):
        """Reserves exactly the hugepages that --check asks for."""
        drop_in = drop_in if drop_in is not None else "" if self.has_iommu else "no-iommu.conf"
        self.guest.write("/etc/burstd/burstd.toml", to_toml({
            "network": {"interface": interface, "ipv4": f"{RELAY_HOST}/24",
                        "ipv6": f"{RELAY_HOST6}/64", **network},
            # One host thread plays all the guest's CPUs, so a worker must not poll.
            "dataplane": {"workers": [2, 1, 0][:workers], "idle": "sleep", **(dataplane or {})},
            "state": {"path": "/var/lib/burstd/state.db"},
            "api": {"listen": f"{MANAGEMENT_HOST}:{API_PORT}", "token_file": "/etc/burstd/token"},
            "metrics": {"listen": f"{MANAGEMENT_HOST}:{METRICS_PORT}"}}).encode())
        checked = self.guest.run(f"""
            systemctl stop burstd
            rm -rf /var/lib/burstd/* {DROP_INS}/*
            for each in {drop_in}; do cp /usr/share/burstline/drop-ins/$each {DROP_INS}; done
            systemctl daemon-reload
            date '+%F %T.%6N' >/run/began
            burstd --check --config /etc/burstd/burstd.toml""")
        self.mib = int(needs[1]) if (needs := re.search(r"needs (\d+) MiB", checked)) else 0
        self.guest.run(f"echo {self.mib // 2} >{HUGEPAGES}")
        self.guest.connect_only([n for n in UNDER_VFIO if n.address in interface] or [KERNELS])
        self.lab.site.ip("neighbour flush all")

    def start(self, *arguments, **keys):
        self.configure(*arguments, **keys)
        self.guest.run("systemctl start burstd")
        self.connect()

    def connect(self):
        self.api = self.lab.own(Http(self.lab.node, API_PORT, TOKEN))
        self.exporter = self.lab.own(Http(self.lab.node, METRICS_PORT))
        wait_until(lambda: self.api.request("GET", "/readyz").status == 200, "/readyz")

    def log(self):
        return self.guest.run('journalctl --unit burstd --output cat --since "$(</run/began)"')

    def wait_for_log(self, text, times=1):
        self.guest.run(f"""for _ in {{1..90}}; do
            found=$(journalctl --unit burstd --since "$(</run/began)" | grep -cF '{text}' || true)
            ((found < {times})) || exit 0
            sleep 1
            done; exit 1""")

    def refusal(self):
        self.guest.run("! systemctl start burstd || exit 1; systemctl stop burstd")
        return self.log()

    def bind(self, nic):
        self.guest.run(f"""cd /sys/bus/pci/devices/{nic.address}
            echo vfio-pci >driver_override
            [[ ! -e driver ]] || echo {nic.address} >driver/unbind
            echo {nic.address} >/sys/bus/pci/drivers_probe
            udevadm settle""")


@pytest.fixture(scope="module", params=["iommu", "no-iommu"])
def installed(request):
    with contextlib.closing(Lab()) as lab:
        has_iommu = request.param == "iommu"
        lab.add_host(SITE_HOST6)
        guest = Guest(lab, [*UNDER_VFIO, KERNELS], has_iommu)
        deb, = IMAGE.glob("burstline_*.deb")
        guest.write("/root/burstline.deb", deb.read_bytes())
        # udev reads new rules whenever it likes, and the worst time is between dpkg's two steps.
        guest.run(f"""dpkg --unpack /root/burstline.deb
            udevadm control --reload --ping
            dpkg --configure burstline
            echo {TOKEN} >/etc/burstd/token
            mkdir {DROP_INS}
            modprobe vfio enable_unsafe_noiommu_mode={int(not has_iommu)}
            modprobe vfio-pci""")
        service = Service(lab, guest, has_iommu)
        for nic in UNDER_VFIO:
            service.bind(nic)
        yield service


@pytest.fixture
def service(installed):
    yield installed
    print(installed.log())


@pytest.fixture
def lab(installed):
    return installed.lab


def call_of_both_families(lab, service):
    call = Call(lab, service)
    four, six = call.join("four"), call.join("six", host=SITE_HOST6)
    take_floor(six, four)
    assert_heard(six, four)
    six.release()
    all_expect([four, six], Kind.IDLE)
    take_floor(four, six)
    assert_heard(four, six)
    return four, six


def assert_heard_again(service, talker, listener):
    """After a restart, whose floors are idle."""
    service.connect()
    service.api.call("POST", "/v1/sessions/call/floors/main/grant", {"member": talker.name})
    assert_heard_soon(talker, listener)


def assert_heard_soon(talker, listener):
    def is_heard():
        talker.talk()
        time.sleep(0.1)
        return not listener.audio.is_empty()

    while not listener.audio.is_empty():
        listener.audio.receive()
    wait_until(is_heard, "voice")


@each_model
def test_calls_over_ipv4_and_ipv6_outlast_the_link(lab, service, nic, workers):
    service.start(nic.address, workers)
    four, six = call_of_both_families(lab, service)
    assert service.guest.run("stat -c %U /proc/$(systemctl show -P MainPID burstd)") == "burstd\n"
    # Now the site must ask by multicast.
    lab.site.ip("neighbour flush all")
    lab.site.run("ping", "-n", "-c1", "-W20", RELAY_HOST6)

    events = lab.events(service)
    service.guest.set_link(nic, up=False)
    events.until("link_down")
    assert_problem(service.api.request("GET", "/readyz"), 503, "link")
    service.guest.set_link(nic, up=True)
    events.until("link_up")
    assert_heard_soon(four, six)


@each_model
def test_a_call_over_a_vlan(lab, service, nic, workers):
    site_mac = lab.site.mac_of(SITE_INTERFACE)
    service.start(nic.address, workers, vlan=100, neighbours={SITE_HOST: site_mac})
    with contextlib.closing(lab.tap()) as tap:
        alice, bob = lab.call(service, "call", ["alice", "bob"])

        def send(leg, payload):
            tap.send(tagged(udp_frame(site_mac, nic.mac, leg.address, leg.relay, payload), 100))

        send(alice.floor, FloorMessage.request(alice.ssrc).encode())
        wait_until(lambda: service.floor_status("call")["talker"] == "alice", "the grant")
        voices = [alice.next_packet(), alice.next_packet(1460)]
        for voice in voices:
            send(alice.audio, voice)
            wait_until(lambda: any(each.endswith(voice) for each in tap.frames()), "the copy")
        assert dissect(tap.frames(), "rtp", "vlan.id", "udp.checksum.status") == [("100", "1")] * 2


def check_nic(service, calls):
    done = threading.Event()

    def talk():
        talkers = itertools.cycle(talker for talker, *_ in calls)
        while not done.wait(0.02):
            next(talkers).talk()

    talking = threading.Thread(target=talk)
    talking.start()
    try:
        output = service.guest.run(
            f"burstctl --json check-nic --metrics http://{MANAGEMENT_HOST}:{METRICS_PORT} || true")
    finally:
        done.set()
        talking.join()
    return {each["subject"]: (each["verdict"], each["fact"])
            for each in json.JSONDecoder().raw_decode(output)[0]}


def test_rss_puts_each_packet_on_its_workers_queue(lab, service):
    service.start(VIRTIO.address, 2)
    assert "2 RX of 256 descriptors, 2 TX of at most 2048; RSS steers 100%" in service.log()
    calls = [taken_call(lab, service, f"s{n}", ssrc=n) for n in range(1, 9)]
    findings = check_nic(service, calls)
    assert {verdict for verdict, _ in findings.values()} == {"ok"}, findings
    metrics = service.metrics()
    assert metrics.sum("steering_misplaced_total") == metrics.sum("handoffs_total") == 0
    assert all(metrics.sum("media_in_total", worker=worker) > 50 for worker in "01")


@in_one_guest
def test_without_rss_packets_cross_the_rings(lab, service):
    service.start(PLAIN_VIRTIO.address, 2)
    assert "no steering" in service.log()
    for n in range(1, 9):
        assert_heard(*taken_call(lab, service, f"s{n}", ssrc=n))
    assert service.metrics().sum("handoffs_total") > 0


def test_a_bond_fails_over_and_outlasts_the_loss_of_a_nic(lab, service):
    service.start(f"bond:{PLAIN_VIRTIO.address}+{SPARE.address}", 2)
    service.wait_for_count(2, "bond_links_up")
    four, six = call_of_both_families(lab, service)
    members = [PLAIN_VIRTIO, SPARE]
    first = int(service.metrics().sum("bond_active_link"))
    try:
        service.guest.set_link(members[first], up=False)
        wait_until(lambda: service.metrics().sum("bond_active_link") != first, "the fail-over")
        assert_heard_soon(four, six)
    finally:
        service.guest.set_link(members[first], up=True)
    service.wait_for_count(2, "bond_links_up")

    lost = members[int(service.metrics().sum("bond_active_link"))]
    try:
        service.guest.run(f"echo {lost.address} >/sys/bus/pci/drivers/vfio-pci/unbind", 60)
        assert_heard_soon(four, six)
        assert service.metrics().sum("bond_links_up") == 1
        assert f"{lost.address} has been removed; the bond goes on" in service.log()
    finally:
        service.guest.run("systemctl stop burstd")
        service.bind(lost)


@in_one_guest
def test_a_bond_leaves_a_stalled_nic_and_takes_it_back_when_the_other_fails(lab, service):
    members = [PLAIN_VIRTIO, SPARE]
    service.start(f"bond:{PLAIN_VIRTIO.address}+{SPARE.address}", gateway4=SITE_HOST)
    service.wait_for_count(2, "bond_links_up")
    four, six = call_of_both_families(lab, service)
    stalled = members.pop(int(service.metrics().sum("bond_active_link")))
    service.guest.connect_only(members)
    service.wait_for_log("the bond goes on with one card")
    service.guest.connect_only([stalled, *members])
    assert_heard_soon(four, six)
    assert service.metrics().sum("port_restarts_total") == 0
    try:
        service.guest.set_link(members[0], up=False)
        service.wait_for_log("the port has been restarted")
        assert_heard_soon(four, six)
    finally:
        service.guest.set_link(members[0], up=True)
    service.wait_for_count(2, "bond_links_up")
    assert service.log().count("ready: API on") == 1


@in_one_guest
def test_a_nic_that_never_hears_its_gateway_is_not_ready(lab, service):
    service.start(E1000E.address, gateway4=ABSENT_HOST)
    service.wait_for_log("not even from the gateway")
    assert_problem(service.api.request("GET", "/readyz"), 503, "gateway")


def test_the_watchdog_restarts_a_stopped_relay_with_its_sessions(lab, service):
    service.start(VIRTIO.address, 2)
    four, six = call_of_both_families(lab, service)
    service.guest.run("kill -STOP $(systemctl show -P MainPID burstd)")
    service.wait_for_log("ready: API on", times=2)
    assert "Watchdog timeout" in service.log()
    assert "restored 1 sessions with 2 members" in service.log()
    assert_heard_again(service, four, six)

    service.guest.run("systemctl restart burstd")
    assert_heard_again(service, six, four)


# virtio's driver waits for ever for a dead device to take a command.
@in_one_guest
@pytest.mark.parametrize("nic, ending", [(VIRTIO, "Watchdog timeout"), (E1000E, "ending, so that")],
                         ids=["virtio", "e1000e"])
def test_a_nic_that_dies_without_a_word_comes_back(lab, service, nic, ending):
    service.start(nic.address, gateway4=SITE_HOST)
    four, six = call_of_both_families(lab, service)
    service.guest.run(f"setpci -s {nic.address} COMMAND=0:4")  # It can reach no memory any more.
    service.wait_for_log(ending)
    service.wait_for_log("ready: API on", times=2)
    assert_heard_again(service, four, six)


@in_one_guest
def test_a_nic_that_has_lost_its_settings_is_restarted_in_place(lab, service):
    service.start(E1000E.address, gateway4=SITE_HOST)
    four, six = call_of_both_families(lab, service)
    events = lab.events(service)
    # The 82574's receive control register, written through the I/O window of its third BAR.
    service.guest.run(f"""cd /sys/bus/pci/devices/{E1000E.address}
        printf '\\0\\1\\0\\0' | dd of=resource2 bs=4 conv=notrunc
        printf '\\0\\0\\0\\0' | dd of=resource2 bs=4 seek=1 conv=notrunc""")
    assert events.until("port_restarted")[-1].data["cause"] == "stalled"
    assert_heard_soon(four, six)
    assert service.log().count("ready: API on") == 1


def test_the_service_waits_for_a_nic_that_is_taken_away(lab, service):
    service.start(E1000E.address)
    four, six = call_of_both_families(lab, service)
    try:
        service.guest.run(f"echo {E1000E.address} >/sys/bus/pci/drivers/vfio-pci/unbind", 60)
        service.wait_for_log("DPDK has no driver bound", times=6)
    finally:
        service.bind(E1000E)
    service.wait_for_log("ready: API on", times=2)
    assert f"{E1000E.address} has been removed" in service.log()
    assert_heard_again(service, four, six)


def test_too_few_hugepages_are_refused_with_the_number_needed(service):
    service.configure(VIRTIO.address, 2)
    for pages in (0, 32):
        service.guest.run(f"echo {pages} >{HUGEPAGES}; date '+%F %T.%6N' >/run/began")
        assert f"needs {service.mib} MiB of free hugepages" in service.refusal()
    doctor = service.guest.run("burstctl doctor --config /etc/burstd/burstd.toml || true")
    assert re.search(f"fault +hugepages .* need {service.mib} MiB", doctor)


def test_the_drop_in_is_needed_only_without_an_iommu(service):
    service.configure(E1000E.address, drop_in="")
    if service.has_iommu:
        service.guest.run("systemctl start burstd")
    else:
        assert "no-iommu.conf" in service.refusal()


@in_one_guest
def test_af_xdp_runs_under_the_unit_with_its_drop_in(lab, service):
    interface = service.guest.run(f"ls /sys/bus/pci/devices/{KERNELS.address}/*/net").strip()
    service.guest.run(f"""echo 1 >/proc/sys/net/ipv6/conf/{interface}/disable_ipv6
        ip link set {interface} up""")
    try:
        service.start(interface, drop_in="af-xdp.conf", driver="af_xdp")
        call_of_both_families(lab, service)
        assert service.metrics().sum("port_info", driver="net_af_xdp") == 1
        service.guest.run("systemctl restart burstd")
    finally:
        service.guest.run(f"systemctl stop burstd; ip link set {interface} down")
