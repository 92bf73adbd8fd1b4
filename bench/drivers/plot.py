"""Copies per second against the number of sessions, drawn by gnuplot."""

import subprocess
from collections.abc import Mapping
from pathlib import Path

from bench.drivers.report import Figure
from bench.drivers.workload import FRAME_BYTES, LISTENERS

# Packets of AMR-WB voice per second, at 112 bytes each on the wire.
_LINE_RATE_10_GBE = 11.2e6
_LINE_RATE_25_GBE = 27.9e6


def _level(name: str, rate: float, colour: str) -> str:
    mpps = rate / 1e6
    return (f"set arrow from graph 0, first {mpps} to graph 1, first {mpps} nohead "
            f"dashtype 2 linecolor '{colour}'\n"
            f"set label '{name}: {mpps:.1f}' at graph 1, first {mpps} right offset 0, 0.6 "
            f"textcolor '{colour}'")


def draw(file: Path, by_sessions: Mapping[int, Figure], testpmd: Figure) -> None:
    rows = "\n".join(f"{sessions} {each.median} {min(each.rounds)} {max(each.rounds)}"
                     for sessions, each in by_sessions.items())
    ticks = ", ".join(f"'{sessions:,}' {sessions}" for sessions in by_sessions)
    highest = max(_LINE_RATE_25_GBE, testpmd.median,
                  *(max(each.rounds) for each in by_sessions.values()))
    script = f"""
set terminal svg size 720, 440 font 'sans-serif, 13' background 'white'
set title 'One worker into the null port: {FRAME_BYTES}-byte frames, {LISTENERS} listeners each'
set xlabel 'sessions talking'
set ylabel 'million copies per second'
set logscale x
set xrange [{min(by_sessions) / 1.5}:{max(by_sessions) * 1.5}]
set yrange [0:{highest * 1.12 / 1e6}]
set xtics ({ticks}) nomirror
set ytics nomirror
set border 3
set key bottom left Left reverse
{_level("dpdk-testpmd txonly", testpmd.median, "#b3541e")}
{_level("25 GbE line rate", _LINE_RATE_25_GBE, "#555555")}
{_level("10 GbE line rate", _LINE_RATE_10_GBE, "#555555")}
plot '-' using 1:($2/1e6):($3/1e6):($4/1e6) with yerrorlines linewidth 2 pointtype 7 \\
  pointsize 0.6 linecolor '#1f5fa8' title 'Burstline: median and range'
{rows}
e
"""
    file.write_bytes(subprocess.run(["gnuplot"], input=script.encode(), check=True,
                                    stdout=subprocess.PIPE).stdout)
