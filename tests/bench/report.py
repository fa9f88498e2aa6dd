"""The benchmark's table and plot."""

import statistics
from typing import NamedTuple


class Row(NamedTuple):
    title: str
    ours: str
    theirs: str
    against: str
    unit: str
    target: float | None = None

    @property
    def higher_is_better(self):
        return self.unit == "/s"


ROWS = [
    Row("Raw issue, 64 in flight", "issue sidecar", "issue floor", "the floor", "/s", 0.85),
    Row("Raw verify, 64 in flight", "verify", "floor-verify", "the floor", "/s", 0.7),
    Row("Logins, 64 callers, Go", "logins", "bao-logins", "OpenBao", "/s", 2),
    Row("Logins, 64 callers, Node", "logins node", "bao-logins", "OpenBao from Go", "/s"),
    Row("Logins, 64 callers, asyncio", "logins asyncio", "bao-logins", "OpenBao from Go", "/s"),
    Row("Batches of 256, 1 in flight", "batch sidecar 1", "batch bao 1", "OpenBao", "/s", 0.8),
    Row("Batches of 256, 4 in flight", "batch sidecar 4", "batch bao 4", "OpenBao", "/s", 0.8),
    Row("Raw issue, 64 in flight", "issue sidecar", "issue bao", "OpenBao", "/s"),
    Row("One caller, issue, median", "median sidecar", "median bao", "OpenBao", " µs", 1.4),
    Row("One caller, issue, median", "median sidecar", "median floor", "the floor", " µs"),
    Row("One caller, issue, p99", "p99 sidecar", "p99 bao", "OpenBao", " µs"),
    Row("One caller, login, median", "logins alone", "bao-logins alone", "OpenBao", " µs"),
    Row("Memory under load", "logins memory", "bao-logins memory", "OpenBao", " MiB", 0.7),
    Row("Raw verify, 1M records", "single 1000000", "single 100000", "100k records", "/s", 0.9),
    Row("Batch verify, 1M records", "batched 1000000", "batched 100000", "100k records", "/s"),
]
LONGEST_STALL_MS = 20


def _ratios(row, figures):
    return [a / b for a, b in zip(figures[row.ours], figures[row.theirs], strict=True)]


def _met(row, ratio):
    return ratio >= row.target if row.higher_is_better else ratio <= row.target


def _rows(figures):
    return [row for row in ROWS if row.ours in figures and row.theirs in figures]


def table(figures):
    lines = [
        "| Measure | Sidecar | Against | Ratio (middle half) | Target |",
        "|---|---|---|---|---|",
    ]
    for row in _rows(figures):
        ours, theirs = (statistics.median(figures[name]) for name in (row.ours, row.theirs))
        ratios = _ratios(row, figures)
        ratio, target = statistics.median(ratios), ""
        low, _, high = statistics.quantiles(ratios * 2, method="inclusive")  # It needs two.
        if row.target:
            sign = "≥" if row.higher_is_better else "≤"
            target = f"{sign} {row.target}: {'met' if _met(row, ratio) else '**missed**'}"
        lines.append(
            f"| {row.title} | {ours:,.0f}{row.unit} | {row.against}, {theirs:,.0f}{row.unit} "
            f"| {ratio:.2f} ({low:.2f} to {high:.2f}) | {target} |"
        )
    if "purge" in figures:
        # The worst round, because the target is about every call.
        worst, calm, floor = (max(figures[name]) for name in ("purge", "no purge", "floor slowest"))
        verdict = "met" if worst <= LONGEST_STALL_MS else "**missed**"
        lines.append(
            f"| Slowest call while purging 1M records | {worst:.1f} ms "
            f"| no purge, {calm:.1f} ms; the floor, {floor:.1f} ms "
            f"| | ≤ {LONGEST_STALL_MS} ms: {verdict} |"
        )
    return "\n".join(lines)


def plot(figures, path):
    from matplotlib.figure import Figure

    rows = [row for row in _rows(figures) if "OpenBao" in row.against]
    figure = Figure(figsize=(8, 0.36 * len(rows) + 1), layout="constrained")
    axes = figure.subplots()
    for place, row in enumerate(rows):
        ratio = statistics.median(_ratios(row, figures))
        gain = ratio if row.higher_is_better else 1 / ratio
        bars = axes.barh(place, gain, color="#2a7f62" if gain >= 1 else "#c4623a")
        axes.bar_label(bars, fmt="%.2f", padding=3)
    axes.axvline(1, color="black", linewidth=1, zorder=0)
    axes.set_yticks(range(len(rows)), [row.title for row in rows])
    axes.invert_yaxis()
    axes.margins(x=0.1)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_xlabel("Times as good as OpenBao: more per second, less time, less memory")
    figure.savefig(path, dpi=110)
