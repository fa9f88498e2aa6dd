"""The benchmark's table and plot. Only the printed table shows targets."""

import statistics
from typing import NamedTuple

RATE = "/s"
RIVALS = {
    "bao": "OpenBao",
    "floor": "two empty calls",
    "import": "`import grpc`",
    "small": "100,000 records",
}
CLIENTS = {
    "go": "Go",
    "redis": "Go on Redis",
    "node": "Node",
    "java": "Java",
    "asyncio": "asyncio",
    "blocking": "blocking Python",
}


class Row(NamedTuple):
    title: str
    measure: str
    figure: str
    unit: str
    target: float | None = None
    rival: str = "bao"

    def values(self, figures, contender):
        return figures[self.measure][f"{contender} {self.figure}"]

    def ratios(self, figures):
        ours, theirs = self.values(figures, "sidecar"), self.values(figures, self.rival)
        return [a / b for a, b in zip(ours, theirs, strict=True)]

    def verdict(self, ratio):
        if self.target is None:
            return ""
        sign, met = (
            ("≥", ratio >= self.target) if self.unit == RATE else ("≤", ratio <= self.target)
        )
        return f"{sign} {self.target}: {'met' if met else '**missed**'}"


ROWS = [
    *(
        Row(f"Logins, 64 callers, {client}", name, "rate", RATE, {"go": 3.5, "java": 2}.get(name))
        for name, client in CLIENTS.items()
    ),
    Row("Server CPU per login, Go", "go", "cpu_us", " µs", 0.15),
    Row("Server CPU per login, Go on Redis (without Redis' own)", "redis", "cpu_us", " µs"),
    *(
        Row(f"Server CPU per login, {CLIENTS[name]}", name, "cpu_us", " µs")
        for name in ("node", "java", "asyncio", "blocking")
    ),
    Row("One caller's login, median", "one-caller", "median_us", " µs", 1.2, "floor"),
    Row("One caller's login, median", "one-caller", "median_us", " µs"),
    Row("Memory under load", "go", "memory_mib", " MiB", 0.5),
    Row("CPU of `passkey-signer health`", "health", "cpu_ms", " ms", 1.7, "import"),
    Row("Verifications with 1,000,000 records, singly", "records", "single", RATE, 0.9, "small"),
    Row("Verifications with 1,000,000 records, batched", "records", "batched", RATE, 0.9, "small"),
    Row("Tokens in batches of 256, 1 in flight", "batches", "1 in flight", RATE),
    Row("Tokens in batches of 256, 4 in flight", "batches", "4 in flight", RATE),
]


def table(figures, *, targets):
    lines = [["Measure", "Sidecar", "Against", "Ratio (middle half)", "Target"], ["---"] * 5]
    for row in (row for row in ROWS if row.measure in figures):
        ours, theirs = (
            f"{statistics.median(row.values(figures, name)):,.0f}{row.unit}"
            for name in ("sidecar", row.rival)
        )
        ratios = row.ratios(figures)
        # One round has no quartiles, and two equal ones do.
        low, ratio, high = statistics.quantiles(
            ratios + ratios * (len(ratios) == 1), method="inclusive"
        )
        against, spread = f"{RIVALS[row.rival]}, {theirs}", f"{ratio:.2f} ({low:.2f} to {high:.2f})"
        lines.append([row.title, ours, against, spread, row.verdict(ratio)])
    return "\n".join(f"| {' | '.join(cells if targets else cells[:-1])} |" for cells in lines)


def plot(figures, path):
    """The rows that are against OpenBao, with the server's CPU for Go alone."""
    from matplotlib.figure import Figure

    rows = [row for row in ROWS if row.measure in figures and row.rival == "bao"]
    rows = [row for row in rows if row.figure != "cpu_us" or row.measure == "go"]
    figure = Figure(figsize=(8, 0.36 * len(rows) + 1), layout="constrained")
    axes = figure.subplots()
    for place, row in enumerate(rows):
        ratio = statistics.median(row.ratios(figures))
        gain = ratio if row.unit == RATE else 1 / ratio
        bars = axes.barh(place, gain, color="#2a7f62" if gain >= 1 else "#c4623a")
        axes.bar_label(bars, fmt="%.2f", padding=3, bbox={"color": "white", "pad": 1})
    axes.axvline(1, color="black", linewidth=1, zorder=0)
    axes.set_yticks(range(len(rows)), [row.title for row in rows])
    axes.invert_yaxis()
    axes.margins(x=0.1)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_xlabel("Times as good as OpenBao: more per second, less time, less memory")
    figure.savefig(path, dpi=110)
