"""`make bench`: the sidecar against an empty handler and against OpenBao, in one run."""

import argparse
import compileall
import json
import shutil
import sys
import time
from collections import defaultdict
from pathlib import Path

from tests.bench import report
from tests.bench.contenders import Contenders
from tests.bench.loads import OUT, build_go
from tests.bench.measures import MEASURES
from tests.support.programs import ROOT


def cpu_ticks():
    """Those that the hypervisor gave to other machines, and all."""
    ticks = [int(word) for word in Path("/proc/stat").read_text().split()[1:9]]
    return ticks[7], sum(ticks)


def take(name, rounds):
    """Each figure's value in every round. The servers are new, so no measure colours another."""
    figures = defaultdict(list)
    started, before = time.monotonic(), cpu_ticks()
    with Contenders() as at:
        for _ in range(rounds):
            for figure, value in MEASURES[name].round(at):
                figures[figure].append(value)
    stolen, ticks = (now - then for now, then in zip(cpu_ticks(), before, strict=True))
    seconds = time.monotonic() - started
    print(f"{name}: {seconds:.0f} s, with {stolen / ticks:.0%} of the CPU stolen", flush=True)
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, help="of every measure, in place of its own number")
    parser.add_argument("--only", nargs="+", choices=list(MEASURES), default=list(MEASURES))
    options = parser.parse_args()
    if options.rounds is not None and options.rounds < 1:
        parser.error("--rounds must be 1 or more")
    needed = {"go"}.union(*(MEASURES[name].needs for name in options.only))
    if missing := sorted(name for name in needed if not shutil.which(name)):
        sys.exit(f"The benchmark needs {', '.join(missing)}. Or choose measures with --only.")
    build_go()
    for package in ("server", "client/python/passkey_signer_client"):
        compileall.compile_dir(ROOT / package, quiet=1)  # As an install does, and as grpc has.

    figures = {name: take(name, options.rounds or MEASURES[name].rounds) for name in options.only}
    (OUT / "figures.json").write_text(json.dumps(figures, indent=2))
    (OUT / "table.md").write_text(report.table(figures, targets=False) + "\n")
    report.plot(figures, OUT / "performance.png")
    print(f"\n{report.table(figures, targets=True)}")
    print("\nEvery round's figures, and the table and plot for the docs, are in build/bench.")


if __name__ == "__main__":
    main()
