"""burstctl doctor, on made-up hosts and on this one."""

import json
import re
import subprocess
from pathlib import Path

import pytest

from lab.relay import BUILD

NIC, SECOND = "0000:3b:00.0", "0000:3b:00.1"
PCI, CPU, NODE = "sys/bus/pci/devices", "sys/devices/system/cpu", "sys/devices/system/node"
PAGES = "hugepages/hugepages-2048kB"
GROUP = "sys/kernel/iommu_groups/7/devices"
THP = "sys/kernel/mm/transparent_hugepage/enabled"
E810 = {f"{PCI}/{NIC}/device": "0x1592"}
NO_IOMMU = {f"{GROUP}/{NIC}": None, f"{PCI}/{NIC}/iommu_group": None}


def device(address, driver, node=1, vendor="0x8086", kind="0x020000"):
    files = {"class": kind, "vendor": vendor, "numa_node": node,
             "driver": driver and Path("../../drivers") / driver}
    return {f"{PCI}/{address}/{name}": value for name, value in files.items()}


def pages(directory, total, free):
    return {f"{directory}/{PAGES}/nr_hugepages": total, f"{directory}/{PAGES}/free_hugepages": free}


# Two nodes of two cores of two threads. A Path is a link, and None is no file.
READY = {
    "proc/cmdline": "intel_iommu=on iommu=pt",
    THP: "always [madvise] never",
    f"{CPU}/online": "0-7", f"{CPU}/isolated": "2-3,6-7", f"{CPU}/nohz_full": "2-3,6-7",
    **{f"{CPU}/cpu{n}/topology/thread_siblings_list": f"{n % 4},{n % 4 + 4}" for n in range(8)},
    f"{NODE}/online": "0-1", f"{NODE}/node0/cpulist": "0-1,4-5", f"{NODE}/node1/cpulist": "2-3,6-7",
    **pages("sys/kernel/mm", 512, 512), **pages(f"{NODE}/node1", 512, 512),
    **device(NIC, "vfio-pci"),
    f"{PCI}/{NIC}/iommu_group": Path("../../iommu_groups/7"), f"{GROUP}/{NIC}": "",
}


def run(*arguments):
    return subprocess.run([BUILD / "burstctl", "doctor", *arguments], capture_output=True,
                          text=True)


def complaints(root, changes, *arguments):
    for name, content in (READY | changes).items():
        if content is not None:
            path = root / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.symlink_to(content) if isinstance(content, Path) else path.write_text(
                f"{content}\n")
    done = run("--json", "--root", root, *arguments)
    found = [" ".join(each[key] for key in ("verdict", "subject", "fact", "remedy"))
             for each in json.loads(done.stdout) if each["verdict"] != "ok"]
    assert done.returncode == any(line.startswith("fault") for line in found)
    return found


@pytest.mark.parametrize("changes, workers, expected", [
    ({}, "2,3", None),
    (device(NIC, "mlx5_core", vendor="0x15b3") | NO_IOMMU, "2-3", None),
    (pages(f"{NODE}/node1", 0, 0), "2", "fault hugepages .* --node 1 "),
    (pages(f"{NODE}/node1", 64, 64), "2", "warning hugepages 128 of 128 MiB"),
    (pages(f"{NODE}/node1", 16, 16), "2", "fault hugepages .* needs 160 MiB .* --setup 160M"),
    (pages(f"{NODE}/node1", 80, 80), "2", None),
    (pages(f"{NODE}/node1", 80, 80), "2,3", "warning hugepages .* 2 workers need 224 MiB"),
    (E810, "2", "fault driver .* DDP package, .*/ice.pkg"),
    (E810 | {"lib/firmware/intel/ice/ddp/ice.pkg": ""}, "2", None),
    (pages(f"{NODE}/node1", 512, 0), "2", "warning hugepages 0 of 1024 MiB"),
    ({THP: "always madvise [never]"}, "2", "warning hugepages .* madvise"),
    (NO_IOMMU, "2", "fault iommu .* intel_iommu=on"),
    ({"sys/module/vfio/parameters/enable_unsafe_noiommu_mode": "Y"}, "2", "warning iommu"),
    (device(SECOND, "i40e") | {f"{GROUP}/{SECOND}": ""}, "2", f"fault iommu .* --unbind {SECOND}"),
    (device(SECOND, "pcieport") | {f"{GROUP}/{SECOND}": ""}, "2", None),
    (device(NIC, "i40e"), "2", f"fault driver .* has i40e .* --bind vfio-pci {NIC}"),
    (device(NIC, None), "2", "fault driver .* has no driver"),
    (device(NIC, "igb_uio"), "2", "warning driver"),
    (device(NIC, "vfio-pci", vendor="0x15b3"), "2", "fault driver .* --bind mlx5_core"),
    (device(NIC, "nvme", kind="0x010802"), "2", "fault driver .* not a network device"),
    ({f"{PCI}/{NIC}/class": None}, "2", "fault driver .* does not exist"),
    ({f"{CPU}/isolated": "6-7"}, "2,3", "warning cpus .* isolcpus=2-3 "),
    ({f"{CPU}/nohz_full": "(null)"}, "2", "warning cpus .* timer"),
    ({f"{CPU}/isolated": "2"}, "2", "warning cpus .* Add 6 to isolcpus"),
    ({}, "2,6", "warning cpus 2 and 6 are hyperthreads"),
    ({}, "2,2", "warning cpus two workers"),
    ({f"{CPU}/online": "0-2"}, "3", "fault cpus not online: 3 Choose from 0-2"),
    ({f"{CPU}/isolated": "1-7", f"{CPU}/nohz_full": "1-7"}, "1,2", "warning numa .* 2-3,6-7"),
    (device(NIC, "vfio-pci", node=-1), "2", "warning numa .* no node"),
])
def test_each_flaw_is_found_alone_with_its_remedy(tmp_path, changes, workers, expected):
    found = complaints(tmp_path, changes, "--pci", "3B:00.0", "--workers", workers)
    assert len(found) == bool(expected), found
    assert not expected or re.match(expected, found[0]), found


@pytest.mark.parametrize("interface, expected", [
    (f"bond:{NIC},an_option=1+{SECOND}", ["hyperthreads", "different nodes"]),
    ("eth1", ["hyperthreads"]),
])
def test_the_configuration_names_the_nics_and_the_workers(tmp_path, interface, expected):
    config = tmp_path / "burstd.toml"
    config.write_text(f'[network]\ninterface = "{interface}"\n[dataplane]\nworkers = [2, 6]\n',
                      "utf-16")
    second = device(SECOND, "mlx5_core", node=0, vendor="0x15b3")
    found = complaints(tmp_path, second, "--config", config)
    assert len(found) == len(expected) and all(a in b for a, b in zip(expected, found)), found


def test_without_a_nic_named_one_must_be_bound(tmp_path):
    assert complaints(tmp_path / "ready", {}) == []
    fault, = complaints(tmp_path / "fresh", device(NIC, "i40e"))
    assert "--pci" in fault


def test_bad_input(tmp_path):
    (tmp_path / "cut.toml").write_text("\n[network")
    (tmp_path / "odd.toml").write_text("[dataplane]\nworkers = [-1]")
    for status, words, arguments in [
        (2, "0000:3b:00.0", ["--pci", "eth0"]),
        (2, "2-5", ["--workers", "5-2"]),
        (1, "--root", ["--root", tmp_path]),
        (1, "line 2", ["--config", tmp_path / "cut.toml"]),
        (1, "dataplane.workers", ["--config", tmp_path / "odd.toml"]),
    ]:
        done = run(*arguments)
        assert done.returncode == status and words in done.stderr


def test_this_host():
    done = run()
    lines = [line.split()[:2] for line in done.stdout.splitlines() if not line.startswith(" ")]
    assert {subject for _, subject in lines} == {"hugepages", "iommu", "driver", "cpus", "numa"}
    assert done.returncode == any(verdict == "fault" for verdict, _ in lines)
