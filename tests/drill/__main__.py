"""`make drill`: every scenario at full size, as a table. Arguments choose scenarios by name."""

import shutil
import sys
import tempfile
from pathlib import Path

from tests.drill.catalog import SCENARIOS
from tests.drill.fleet import FULL_SIZE
from tests.support.redis_servers import RedisServers

ROW = "{:<34} {:>7} {:>7} {:>8} {:>9}  {:<8} {}"


def main():
    for program in ("redis-server", "faketime"):
        if not shutil.which(program):
            sys.exit(f"The drill needs the program {program}.")
    print(ROW.format("scenario", "logins", "failed", "replays", "slowest", "verdict", "notes"))
    verdicts = []
    for name, run in SCENARIOS.items():
        if not all(word in name for word in sys.argv[1:]):
            continue
        with tempfile.TemporaryDirectory(dir="/tmp") as folder, RedisServers(Path(folder)) as redis:
            tally, passed = run(Path(folder), redis, FULL_SIZE)
        if tally.time_limit:
            seconds, limit = tally.time_limit
            passed = passed and seconds <= limit
        verdicts.append(passed)
        counts = (len(tally.used), tally.failures.total(), tally.replays)
        slowest = f"{tally.slowest * 1000:.0f} ms" if tally.slowest else "-"
        verdict = "pass" if passed else "FAIL"
        notes = ", ".join(filter(None, [*tally.failures, tally.note]))
        print(ROW.format(name, *counts, slowest, verdict, notes).rstrip(), flush=True)
    print("\nA control passes by showing the harm that its neighbour prevents.")
    sys.exit(0 if all(verdicts) else 1)


if __name__ == "__main__":
    main()
