"""`make soak`: two million operations, with misbehaving callers and rotations, on one sidecar."""

import argparse
import asyncio
import sys
import tempfile
import time

from prometheus_client.parser import text_string_to_metric_families

from tests.soak.callers import Callers
from tests.support.sidecar import Sidecar

FLAGS = (
    "--rotate-every 2s --activate-in 1s --grace 6s --max-ttl 5s --clock-skew 1s "
    "--metrics-address 127.0.0.1:0"
)
SAMPLES = 40
LONGEST_SECONDS = 1800
# How far the last quarter's peak may be above the second quarter's. The first is the warm-up.
MEASURES = {"memory MB": 1.05, "descriptors": 1.25, "database MB": 1.25}


def sample(sidecar):
    families = text_string_to_metric_families(sidecar.http("/metrics")[1])
    values = {family.name: family.samples[0].value for family in families if family.samples}
    database = sum(path.stat().st_size for path in sidecar.state_dir.glob("replay.db*"))
    return values["process_resident_memory_bytes"] / 1e6, values["process_open_fds"], database / 1e6


async def soak(sidecar, operations):
    callers, samples = Callers(sidecar.socket), []
    async with asyncio.timeout(LONGEST_SECONDS), asyncio.TaskGroup() as group:
        tasks = [group.create_task(caller) for caller in callers.all()]
        while len(samples) < SAMPLES:
            await asyncio.sleep(0.05)
            if callers.counts["operations"] >= operations * (len(samples) + 1) / SAMPLES:
                samples.append(await asyncio.to_thread(sample, sidecar))
        for task in tasks:
            task.cancel()
    return callers, samples


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--operations", type=int, default=2_000_000)
    operations, started = parser.parse_args().operations, time.monotonic()
    with (
        tempfile.TemporaryDirectory(dir="/tmp") as folder,
        Sidecar(folder, *FLAGS.split()) as sidecar,
    ):
        callers, samples = asyncio.run(soak(sidecar, operations))
        callers.counts["rpcs answered"] = int(sidecar.metric("calls_total"))
        status = sidecar.stop()
        log = sidecar.log
    callers.counts["rotations"] = log.count("state=staged")
    errors = [line for line in log.splitlines() if " ERROR " in line or not line[:4].isdigit()]
    print(f"In {time.monotonic() - started:.0f} s:")
    for name, count in callers.counts.items():
        print(f"{count:>12,} {name}")
    print(f"\n{'peak in each quarter':<22}" + "".join(f"{n:>8}" for n in range(1, 5)))
    passed, quarter = not errors and not callers.failures and status == 0, SAMPLES // 4
    for (name, allowed), series in zip(MEASURES.items(), zip(*samples, strict=True), strict=True):
        peaks = [max(series[start : start + quarter]) for start in range(0, SAMPLES, quarter)]
        level = peaks[3] <= peaks[1] * allowed
        passed &= level
        print(f"{name:<22}" + "".join(f"{p:>8.1f}" for p in peaks), " level" if level else " GROWS")
    print(f"\nfailed logins: {dict(callers.failures) or 0}; errors in the log: {len(errors)}")
    print(*errors[:5], sep="\n")
    sys.exit(0 if passed else 1)


if __name__ == "__main__":
    main()
