"""`make bench`: the sidecar against OpenBao, an empty handler and an earlier release."""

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


def take(name, rounds, divisor):
    """Each figure's value in every round, and the share of the CPU that the hypervisor took."""
    figures = defaultdict(list)
    started, before = time.monotonic(), cpu_ticks()
    with Contenders(divisor) as at:  # New servers, so that no measure affects another.
        for _ in range(rounds):
            for figure, value in MEASURES[name].round(at):
                figures[figure].append(value)
    stolen, ticks = (now - then for now, then in zip(cpu_ticks(), before, strict=True))
    seconds = time.monotonic() - started
    print(f"{name}: {seconds:.0f} s, with {stolen / ticks:.0%} of the CPU stolen", flush=True)
    return figures, stolen / ticks


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, help="of every measure, in place of its own number")
    parser.add_argument("--only", nargs="+", choices=list(MEASURES), default=list(MEASURES))
    parser.add_argument(
        "--smoke",
        action="store_true",
        help="one tiny round, only to check that the benchmark works",
    )
    options = parser.parse_args()
    if options.rounds is not None and options.rounds < 1:
        parser.error("--rounds must be 1 or more")
    needed = {"go"}.union(*(MEASURES[name].needs for name in options.only))
    if missing := sorted(name for name in needed if not shutil.which(name)):
        sys.exit(f"The benchmark needs {', '.join(missing)}. Or choose measures with --only.")
    build_go()
    for package in ("server", "client/python/passkey_signer_client"):
        compileall.compile_dir(ROOT / package, quiet=1)  # As an install does, and as grpc has.

    figures, stolen = {}, {}
    for name in options.only:
        rounds = options.rounds or (1 if options.smoke else MEASURES[name].rounds)
        figures[name], stolen[name] = take(name, rounds, 20 if options.smoke else 1)
    results = report.results(figures, max(stolen.values()))
    (OUT / "figures.json").write_text(json.dumps(figures, indent=2))
    (OUT / "results.md").write_text(results)
    report.plot(figures, OUT / "performance.png")
    print(f"\n{results}\n{report.targets(figures)}\n")
    if options.smoke:
        print("This was a smoke run, so the figures mean nothing.")
    else:
        print('To update docs/performance.md, paste build/bench/results.md under "Results",')
        print("and copy build/bench/performance.png to docs/.")


if __name__ == "__main__":
    main()
