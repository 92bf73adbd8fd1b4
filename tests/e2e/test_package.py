"""The Debian package, its example configuration and its systemd unit."""

import gzip
import os
import re
import shutil
import signal
import subprocess
import tomllib
from types import SimpleNamespace

from lab.api import Http
from lab.namespace import is_real_root
from lab.network import RELAY_HOST, RELAY_HOST6, RELAY_INTERFACE
from lab.process import Process
from lab.relay import API_PORT, BUILD, BURSTD, ROOT, to_toml
from lab.wire import Kind
from steps import assert_heard, take_floor

PACKAGING = ROOT / "tools" / "packaging"
EXAMPLE = (PACKAGING / "burstd.toml").read_text()
UNIT = (PACKAGING / "burstd.service.in").read_text()
NOBODY = 65534


def run(*command, **environment):
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True,
                          timeout=300, cwd="/")
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def check_control_files(deb):
    depends = run("dpkg-deb", "--field", deb, "Depends").stdout
    for needed in ("libsystemd0", "librte-eal", "librte-net-af-packet", "librte-mempool-ring"):
        assert needed in depends
    assert run("dpkg-deb", "--info", deb, "conffiles").stdout == "/etc/burstd/burstd.toml\n"


def check_man_pages(root):
    pages = sorted(root.glob("usr/share/man/man?/*.gz"))
    assert {"burstd.1", "burstctl.1", "burstgen-run.1", "burstua-talk.1",
            "burstd.toml.5"} <= {page.stem for page in pages}
    roff = b"".join(gzip.decompress(page.read_bytes()) for page in pages)
    rendered = subprocess.run(["groff", "-man", "-Tutf8", "-ww", "-z"], input=roff,
                              capture_output=True, check=True)
    assert rendered.stderr == b""

    for *command, title in (("burstua", "talk", "Options:"), ("burstctl", "join", "Positionals:")):
        shown = run("man", *command, MANPATH=str(root / "usr/share/man"), LC_ALL="C.UTF-8").stdout
        told = run(root / "usr/bin" / command[0], command[1], "--help").stdout
        entries = told.partition(title)[2].partition("\n\n")[0]
        assert entries and "".join(entries.split()) in "".join(shown.split())


def check_completion(root):
    def complete(line):
        words = line.split(" ")
        script = ('source "$1"; COMP_WORDS=("${@:2}"); COMP_CWORD=$(($# - 2)); '
                  '$(complete -p "$2" | grep -oP -- "-F \\K\\S+"); echo "${COMPREPLY[@]}"')
        file = root / "usr/share/bash-completion/completions" / words[0]
        return run("bash", "-c", script, "-", file, *words).stdout.split()

    assert complete("burstd --in") == ["--interface"]
    assert complete("burstd --config ") == []
    assert complete("burstctl doc") == ["doctor"]
    assert complete("burstua t") == ["talk"]
    assert complete("burstua talk --no-queuing --em") == ["--emergency"]
    assert complete("burstua listen --em") == []


def check_unit(root):
    unit = root / "usr/lib/systemd/system/burstd.service"
    assert "ExecStart=/usr/bin/burstd --config /etc/burstd/burstd.toml" in unit.read_text()
    run("systemd-analyze", "security", "--offline=true", "--threshold=25", unit)
    unit.write_text(unit.read_text().replace("=/usr/bin", f"={root}/usr/bin"))
    verdict = run("systemd-analyze", "verify", unit, MANPATH=str(root / "usr/share/man"))
    assert "burstd" not in verdict.stderr


def test_the_package_is_complete_and_relays_a_call(lab):
    run(ROOT / "tools/package", lab.directory, BURST_BUILD=str(BUILD))
    deb, = lab.directory.glob("burstline_*.deb")
    root = lab.directory / "root"
    run("dpkg-deb", "--extract", deb, root)

    check_control_files(deb)
    for file in ("copyright", "docs/deployment.md", "tools/kamailio/kamailio.cfg",
                 "tools/monitoring/alerts.yml"):
        assert (root / "usr/share/doc/burstline" / file).stat().st_size > 0
    check_man_pages(root)
    check_completion(root)
    check_unit(root)
    call = run(PACKAGING / "try-call", "env", f"PATH={root}/usr/bin")
    assert "bob heard 8000 of alice's 8000 samples" in call.stdout


def uncommented_example():
    return tomllib.loads(re.sub(r"^#(?=[\w[])", "", EXAMPLE, flags=re.MULTILINE))


def test_the_example_has_the_keys_that_the_daemon_reads():
    source = "".join(path.read_text() for path in (ROOT / "control").rglob("config*.cpp"))
    known = {frozenset(re.findall(r'"(\w+)"', keys))
             for keys in re.findall(r"allow_only\(\s*\{(.*?)\}\)", source, re.DOTALL)}
    example = uncommented_example()
    assert {frozenset(table) for table in (example, *example.values())} == known


def test_the_example_is_valid_once_it_has_an_interface_and_an_address(lab):
    check = [BURSTD, "--check", "--config", PACKAGING / "burstd.toml"]
    untouched = subprocess.run(check, capture_output=True, text=True)
    assert untouched.returncode == 1 and "network.interface" in untouched.stderr
    run(*check, "--interface", "eth1", "--address", "192.0.2.1/24")

    secret = str(lab.write("secret", "secret"))
    pem = str(lab.write("some.pem", "-----BEGIN CERTIFICATE-----"))
    example = uncommented_example()
    for table in example.values():
        table.update({key: pem if path.endswith(".pem") else secret
                      for key, path in table.items() if key.endswith("_file")})
    for excluded in ("state", "cluster"):  # Each excludes the other.
        config = {name: table for name, table in example.items() if name != excluded}
        run(BURSTD, "--check", "--config", lab.write("all.toml", to_toml(config)))


def start_confined(lab, home):
    """With the unit's capabilities, a read-only root, and one directory of its own."""
    capabilities = "-all" + "".join(
        f",+{name.removeprefix('CAP_').lower()}"
        for name in re.search("^CapabilityBoundingSet=(.*)", UNIT, re.MULTILINE)[1].split())
    user = [f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups"] if is_real_root() else []
    process = lab.own(Process(lab.node, [
        "unshare", "--mount", "sh", "-c", 'mount -n -o remount,bind,ro / && exec "$@"', "-",
        "env", f"RUNTIME_DIRECTORY={home}", "setpriv", *user, "--pdeathsig=KILL",
        "--no-new-privs", f"--bounding-set={capabilities}", f"--inh-caps={capabilities}",
        f"--ambient-caps={capabilities}", home / "burstd", "--state", home / "state.db",
        "--interface", RELAY_INTERFACE, "--address", f"{RELAY_HOST}/24", f"{RELAY_HOST6}/64"]))
    process.wait_for_output("ready: API on")
    return process


def test_the_unit_leaves_the_relay_the_rights_that_it_needs(lab):
    home = lab.directory / "home"
    home.mkdir()
    shutil.copy(BURSTD, home / "burstd")
    lab.directory.chmod(0o755)
    if is_real_root():
        os.chown(home, NOBODY, NOBODY)

    process = start_confined(lab, home)
    relay = SimpleNamespace(api=lab.own(Http(lab.node, API_PORT)))
    members = lab.call(relay, "gate", ["alice", "bob"])
    for member in members:
        member.expect(Kind.IDLE)
    take_floor(*members)
    assert_heard(*members)
    assert (home / "dpdk").is_dir()
    process.signal(signal.SIGTERM)
    process.wait_for_success()
    assert "restored 1 sessions with 2 members" in start_confined(lab, home).output()
