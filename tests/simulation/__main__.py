"""The long run of the simulation, which `make drill` includes."""

import argparse
import sys
from collections import Counter

from tests.simulation.promises import BrokenPromiseError
from tests.simulation.run import STEPS, simulate


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=200, help="run the seeds from 0 to this")
    parser.add_argument("--seed", type=int, help="run this seed alone")
    arguments = parser.parse_args()
    seeds = range(arguments.seeds) if arguments.seed is None else [arguments.seed]
    checks, failed = Counter(), 0
    for seed in seeds:
        try:
            checks += simulate(seed)
        except BrokenPromiseError as error:
            failed += 1
            print(error, flush=True)
    print(
        f"Simulation: {len(seeds)} seeds of {STEPS} steps, {failed} failed. "
        f"The passing seeds made {checks['2']} logins and tried {checks['once']} replays."
    )
    sys.exit(1 if failed else 0)


if __name__ == "__main__":
    main()
