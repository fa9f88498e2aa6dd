"""`make bench`: the sidecar against an empty handler and against OpenBao, in one run."""

import argparse
import json
import shutil
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

from tests.bench import contenders, report
from tests.bench.measures import HERE, LOAD, MEASURES, Round
from tests.clients.drivers import build
from tests.support.programs import run
from tests.support.sidecar import Sidecar


def cpu_ticks():
    """Those that the hypervisor gave to other machines, and all."""
    ticks = [int(word) for word in Path("/proc/stat").read_text().split()[1:9]]
    return ticks[7], sum(ticks)


def main():
    names = [measure.__name__ for measure in MEASURES]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, help="of every measure, in place of its own number")
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    options = parser.parse_args()
    if missing := [name for name in ("h2load", "go", "node") if not shutil.which(name)]:
        sys.exit(f"The benchmark needs {', '.join(missing)}.")
    run("go", "build", "-C", HERE / "go", "-o", LOAD)
    build("node")

    figures = defaultdict(list)
    with (
        tempfile.TemporaryDirectory(dir="/tmp") as name,
        Sidecar(Path(name) / "sidecar") as sidecar,
        contenders.floor(Path(name)) as floor,
        contenders.openbao(Path(name)) as bao,
    ):
        for measure in (measure for measure in MEASURES if measure.__name__ in options.only):
            before = cpu_ticks()
            for number in range(-1, options.rounds or MEASURES[measure]):  # The first warms up.
                for figure, value in measure(Round(Path(name), sidecar, floor, bao, number)):
                    figures[figure] += [value] * (number >= 0)
            stolen, ticks = (now - then for now, then in zip(cpu_ticks(), before, strict=True))
            print(f"{measure.__name__}: {stolen / ticks:.0%} of the CPU was stolen", flush=True)
    (LOAD.parent / "figures.json").write_text(json.dumps(figures, indent=2))
    report.plot(figures, LOAD.parent / "performance.png")
    print(report.table(figures))
    print("\nEvery round's figures and the plot are in build/bench.")


if __name__ == "__main__":
    main()
