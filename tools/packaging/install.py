"""Installs all that goes with the programs, under DESTDIR. For meson install and tools/package."""

import argparse
import os
from pathlib import Path

from completion import bash_completion
from help_text import read_command
from man_pages import command_page, configuration_page, name_of

HERE = Path(__file__).resolve().parent
PROJECT = HERE.parents[1]


def staged(path: Path) -> Path:
    return Path(os.environ.get("DESTDIR", "") + str(path))


def put(path: Path, text: str) -> None:
    staged(path).parent.mkdir(parents=True, exist_ok=True)
    staged(path).write_text(text, encoding="utf-8")


def read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def install_help(program: Path, share: Path, version: str, manual: Path) -> None:
    top = read_command(program)
    put(share / "bash-completion/completions" / program.name, bash_completion(top))
    for command in top.walk():
        put(share / f"man/man1/{name_of(command)}.1", command_page(command, version, str(manual)))


def install_manual(manual: Path) -> None:
    """In the layout of the source, so that the links between the pages hold."""
    for pattern in ("README.md", "LICENSE", "docs/*", "tools/kamailio/*", "tools/monitoring/*",
                    "control/api/openapi.yaml"):
        for file in filter(Path.is_file, PROJECT.glob(pattern)):
            target = staged(manual / file.relative_to(PROJECT))
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_bytes(file.read_bytes())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--version", required=True)
    for directory in ("--prefix", "--bindir", "--sysconfdir"):
        parser.add_argument(directory, type=Path, required=True)
    arguments = parser.parse_args()
    prefix, version = arguments.prefix, arguments.version
    programs = prefix / arguments.bindir
    config = prefix / arguments.sysconfdir / "burstd/burstd.toml"
    manual = prefix / "share/doc/burstline"
    os.umask(0o022)

    for name in ("burstd", "burstctl", "burstgen", "burstua"):
        install_help(staged(programs / name), prefix / "share", version, manual)
    install_manual(manual)

    example = read(HERE / "burstd.toml")
    put(prefix / "share/man/man5/burstd.toml.5",
        configuration_page(example, str(config), version, str(manual)))
    if staged(config).exists():
        print(f"Keeping {staged(config)}")
    else:
        put(config, example)

    unit = read(HERE / "burstd.service.in")
    put(prefix / "lib/systemd/system/burstd.service",
        unit.replace("@burstd@", str(programs / "burstd")).replace("@config@", str(config)))
    put(prefix / "lib/sysusers.d/burstline.conf", read(HERE / "sysusers.conf"))
    put(prefix / "lib/udev/rules.d/60-burstline.rules", read(HERE / "vfio.rules"))
    for drop_in in (HERE / "drop-ins").iterdir():
        put(prefix / "share/burstline/drop-ins" / drop_in.name, read(drop_in))


if __name__ == "__main__":
    main()
