"""The long run of the simulation, which `make drill` includes."""

import argparse
import random
import signal
import sys
import time
import traceback
from collections import Counter

from tests.simulation.promises import BrokenPromiseError
from tests.simulation.run import STEPS, simulate


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--first-seed", type=int, default=random.randrange(10**9), help="default: random"
    )
    parser.add_argument("--count", type=int, default=200, help="how many seeds; default: 200")
    arguments = parser.parse_args()
    if arguments.count < 1:
        parser.error("--count must be at least 1")
    seeds = range(arguments.first_seed, arguments.first_seed + arguments.count)
    print(f"Simulation: --first-seed {seeds.start} --count {len(seeds)}", flush=True)
    checks, failed = Counter(), []
    for seed in seeds:
        try:
            checks += simulate(seed)
        except Exception as error:  # A crash must name its seed too, and stop no other seed.
            failed.append(seed)
            broken = isinstance(error, BrokenPromiseError)
            print(error if broken else f"seed {seed} crashed\n{traceback.format_exc()}")
            again = f"python -m tests.simulation --first-seed {seed} --count 1"
            print(f"To run it again: {again}", flush=True)
    print(
        f"Simulation: {len(seeds)} seeds of {STEPS} steps, {len(failed)} failed. "
        f"The passing seeds made {checks['2']} logins and tried {checks['once']} replays. "
        f"A seed took {time.process_time() / len(seeds):.1f} s of CPU."
    )
    if failed:
        sys.exit(f"Add {failed} to ONCE_FAILED in tests/simulation/test_simulation.py.")


if __name__ == "__main__":
    # With Python's own handler for Ctrl-C, asyncio swaps it in every call to Redis, which is slow.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    main()
