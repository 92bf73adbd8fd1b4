"""What the benchmark commands have in common."""

import argparse
import signal
import subprocess
import sys
from collections.abc import Callable

EXIT_INTERRUPTED = 130


def positive(text: str) -> int:
    if (number := int(text)) < 1:
        raise argparse.ArgumentTypeError("must be 1 or more")
    return number


def common_parser(program: str, description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(program, description=description)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.add_argument("--rounds", type=positive, default=3, help="default: %(default)s")
    return parser


def run(main: Callable[[], None]) -> int:
    """A missed target is a result. Only a run that cannot be trusted fails."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        main()
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
    except (RuntimeError, OSError, subprocess.SubprocessError) as error:
        print(f"failed: {error}", file=sys.stderr)
        return 1
    return 0
