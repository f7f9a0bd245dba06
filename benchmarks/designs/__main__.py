"""Measure coverage and width on random designs. ``--write`` updates the docs."""

from __future__ import annotations

import argparse
import sys
import time

from benchmarks.common import publish
from benchmarks.designs import report
from benchmarks.designs.kinds import KINDS
from benchmarks.designs.study import RERUNS, RUNS, Design, measure


def _arguments(argv: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--designs", type=int, default=300, help="how many; the kinds take turns")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS)
    parser.add_argument(
        "--only", metavar="N", help="show one design, such as skewed-12; or 12, of each kind"
    )
    parser.add_argument("--runs", type=int, default=RUNS, help="of the first pass")
    parser.add_argument("--reruns", type=int, default=RERUNS, help="of a suspect cell")
    parser.add_argument("--write", action="store_true", help="update the docs")
    arguments = parser.parse_args(argv)
    if arguments.write and (arguments.only or set(arguments.kinds) != set(KINDS)):
        parser.error("--write needs the whole study, so it takes neither --only nor --kinds")
    kinds = arguments.kinds
    if arguments.only:
        kind, _, number = arguments.only.rpartition("-")
        if kind not in ("", *KINDS) or not number.isdecimal():
            parser.error(f"--only takes N or KIND-N, where KIND is one of {', '.join(KINDS)}")
        arguments.names = [(each, int(number)) for each in ([kind] if kind else kinds)]
    else:
        turns = (divmod(place, len(kinds)) for place in range(arguments.designs))
        arguments.names = [(kinds[turn], number) for number, turn in turns]
    return arguments


def main(argv: list[str] | None = None) -> int:
    """Run the designs, and return 1 if a cell crashes or falls short unexpectedly."""
    arguments, cells, start = _arguments(argv), [], time.process_time()
    for name in arguments.names:
        design = Design.draw(*name)
        if arguments.only:
            print(report.describe(design))
        for cell in measure(design, arguments.runs, arguments.reruns):
            cells.append(cell)
            if arguments.only or report.verdicts(cell):
                print(report.line(cell), flush=True)
            if arguments.only and cell.warning:
                print(f"  {cell.warning}")
    if not arguments.only:
        publish("validity.md", "designs", report.summary(cells), arguments.write)
    failed, seconds = sum(cell.failed for cell in cells), time.process_time() - start
    print(f"{failed} of {len(cells)} cells failed, in {seconds:.0f} s of processor time.")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
