"""Reads a program's commands and options from its --help, as CLI11 prints that."""

import re
import subprocess
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

_TEXT_COLUMN = 30
_SUBCOMMAND_LINE = re.compile(rf"  (?=[a-z][\w-]*  )[\w -]{{{_TEXT_COLUMN - 3}}} \S")


@dataclass
class Entry:
    """An option, an argument or a subcommand."""

    term: str
    text: str

    @property
    def flags(self) -> list[str]:
        return re.findall(r"(?:^|,)(--?[\w-]+)", self.term.split()[0])

    @property
    def value(self) -> str:
        """What an option takes, such as FILE. Empty if it takes nothing."""
        word = self.term.partition(" ")[2].partition(" ")[0]
        return "" if word in ("Needs:", "Excludes:", "REQUIRED") or word[:1] in "([" else word


@dataclass
class Command:
    words: tuple[str, ...]  # As they are typed: ("burstua", "talk").
    description: str
    usage: str
    sections: dict[str, list[Entry]] = field(default_factory=dict)
    footer: str = ""
    subcommands: list["Command"] = field(default_factory=list)

    @property
    def options(self) -> list[Entry]:
        return [entry for entries in self.sections.values() for entry in entries if entry.flags]

    def walk(self) -> Iterator["Command"]:
        yield self
        for subcommand in self.subcommands:
            yield from subcommand.walk()


def _read_entries(lines: list[str]) -> list[Entry]:
    entries: list[Entry] = []
    for line in lines:
        if line.startswith("   "):
            entries[-1].text = f"{entries[-1].text} {line.strip()}".strip()
        elif line[_TEXT_COLUMN - 1:_TEXT_COLUMN] == " " and not _is_only_a_term(line, lines):
            entries.append(Entry(line[:_TEXT_COLUMN].strip(), line[_TEXT_COLUMN:].strip()))
        else:
            entries.append(Entry(line.strip(), ""))
    return entries


def _is_only_a_term(line: str, lines: list[str]) -> bool:
    """A long term fills its line, and may have a space just where a short one's padding ends."""
    following = "".join(lines[lines.index(line) + 1:][:1])
    return line[_TEXT_COLUMN - 2] != " " and following.startswith("   ")


def read_command(program: Path, *subcommand: str) -> Command:
    text = subprocess.run([program, *subcommand, "--help"], stdout=subprocess.PIPE, text=True,
                          check=True).stdout
    description, _, rest = text.partition("Usage: ")
    usage, _, body = rest.partition("\n")
    command = Command((program.name, *subcommand), description.strip(), usage.strip())

    footer = []
    for paragraph in re.split(r"\n{2,}", body.strip("\n")):
        title, *lines = paragraph.splitlines()
        if title in ("Subcommands:", "Positionals:") or "".join(lines).startswith("  -"):
            command.sections[title.rstrip(":")] = _read_entries(lines)
        elif title.endswith(":") and lines and all(map(_SUBCOMMAND_LINE.match, lines)):
            command.sections.setdefault("Subcommands", []).extend(_read_entries(lines))
        else:
            footer.append(paragraph)
    command.footer = "\n\n".join(footer)
    command.subcommands = [read_command(program, *subcommand, entry.term.split(",")[0])
                           for entry in command.sections.get("Subcommands", [])]
    return command
