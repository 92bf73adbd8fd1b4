"""Writes a program's completion for bash."""

from string import Template

from help_text import Command

_SCRIPT = Template("""\
# Completion for $program, made from its --help.
_$program() {
  local command=$program word choices
  for word in "$${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    case "$$command $$word" in $commands) command+=" $$word" ;; esac
  done
  COMPREPLY=()
  case "$$command $${COMP_WORDS[COMP_CWORD-1]}" in
    $with_value) return ;; # The shell offers file names.
  esac
  case $$command in
$choices
  esac
  mapfile -t COMPREPLY < <(compgen -W "$$choices" -- "$${COMP_WORDS[COMP_CWORD]}")
}
complete -o default -F _$program $program
""")


def _pattern(*words: str) -> str:
    return f"'{' '.join(words)}'"


def _choices(command: Command) -> str:
    names = [subcommand.words[-1] for subcommand in command.subcommands]
    flags = [flag for option in command.options for flag in option.flags if flag.startswith("--")]
    return f"    {_pattern(*command.words)}) choices={_pattern(*names, *flags)} ;;"


def bash_completion(program: Command) -> str:
    commands = list(program.walk())
    with_value = [_pattern(*command.words, flag) for command in commands
                  for option in command.options if option.value for flag in option.flags]
    return _SCRIPT.substitute(
        program=program.words[0],
        commands=" | ".join(_pattern(*command.words) for command in commands),
        with_value=" | ".join(with_value or [_pattern()]),
        choices="\n".join(map(_choices, commands)))
