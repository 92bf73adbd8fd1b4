"""Writes man pages in roff."""

from help_text import Command


def _escape(text: str) -> str:
    text = text.replace("\\", r"\e").replace("-", r"\-").replace("'", r"\(aq")
    text = "".join(char if char.isascii() else f"\\[u{ord(char):04X}]" for char in text)
    return "\n".join(r"\&" + line if line.startswith(".") else line for line in text.split("\n"))


def _verbatim(text: str) -> str:
    return f".EX\n{_escape(text.strip())}\n.EE"


def _page(name: str, section: int, version: str, summary: str, parts: dict[str, str]) -> str:
    parts = {"Name": _escape(f"{name} - {summary}")} | parts
    return (".nr HY 0\n"  # Paths and flags are not hyphenated.
            f'.TH {name.upper()} {section} "" "Burstline {version}" "Burstline manual"\n'
            ".ad l\n"
            + "".join(f'.SH "{title.upper()}"\n{text}\n' for title, text in parts.items() if text))


def name_of(command: Command) -> str:
    return "-".join(command.words)


def command_page(command: Command, version: str, manual: str) -> str:
    parts = {"Synopsis": _escape(command.usage), "Description": _escape(command.description)}
    for title, entries in command.sections.items():
        parts[title] = "\n".join(f".TP\n\\fB{_escape(entry.term)}\\fR\n{_escape(entry.text)}"
                                 for entry in entries)
    parts["Notes"] = command.footer and _verbatim(command.footer)

    related = [f"{name_of(each)}(1)" for each in command.subcommands]
    if parent := "-".join(command.words[:-1]):
        related.append(f"{parent}(1)")
    parts["See also"] = _escape(", ".join([*related, "burstd.toml(5)", f"the manual in {manual}"]))
    summary = command.description.partition("\n")[0].rstrip(".")
    return _page(name_of(command), 1, version, summary, parts)


def configuration_page(example: str, path: str, version: str, manual: str) -> str:
    return _page("burstd.toml", 5, version, "the configuration of the Burstline relay", {
        "Synopsis": _escape(path),
        "Description": _verbatim(example),
        "See also": _escape(f"burstd(1), {manual}/docs/configuration.md"),
    })
