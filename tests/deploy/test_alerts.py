import re
from concurrent.futures import ThreadPoolExecutor

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.deploy.examples import ALERTS
from tests.support import key_services
from tests.support.ceremonies import Ceremonies, answer_to
from tests.support.programs import eventually, require, run
from tests.support.sidecar import shared_key_flags
from tests.support.wire import batch_verify, channel_to

[GROUP] = yaml.safe_load(ALERTS.read_text())["groups"]
RULES = {rule["alert"]: rule for rule in GROUP["rules"]}

DAY = 86400
JOB = "passkey-signer"
JOBS_AT_ONCE = 9  # promtool allows a query 10,000 samples.


def series(name, host="a", **labels):
    labels |= {"job": JOB, "instance": host}
    pairs = ",".join(f'{label}="{value}"' for label, value in labels.items())
    return f"{name if name == 'up' else f'passkey_signer_{name}'}{{{pairs}}}"


def verifications(reason):
    return series("tokens_total", operation="verify", reason=reason)


def bucket(bound, method="VerifyChallenge"):
    return series("call_duration_seconds_bucket", method=method, le=bound)


def digest(host, value):
    return series("info", host, keys_digest=value)


KEY_AGE = series("key_age_seconds", key_id="new", state="current")
KEYS_READ = series("shared_keys_read_timestamp_seconds")
UNOPENED = series("shared_keys_unopened_entries")
KEY_SERVICE = series("key_service_up", uri="hcvault://bao/transit/keys/fleet")
BATCH, FINISH = "BatchVerifyChallenges", "FinishCeremony"
INTERNAL = series("calls_total", method=FINISH, reason="INTERNAL")
UNREAD = series("calls_total", method="BeginCeremony", reason="OVERLOADED")
MINUTES = 120


def counter(step, every=1):
    """Grows by `step` once in `every` minutes."""
    return " ".join(str(minute // every * step) for minute in range(MINUTES + 1))


def burst(size):
    """Grows twice, as it does when one short fault falls on both sides of a scrape."""
    return f"0x10 {size} {2 * size}x108"


# One sample a minute. "5x120" stays at 5, "0+5x120" grows by 5, and "_x9" is a gap.
HEALTHY = {
    series("up"): "1x120",
    series("ready"): "1x120",
    series("warnings"): "0x120",
    series("rejects_new_tokens"): "0x120",
    series("key_reload_errors_total"): "0x120",
    series("key_rotation_errors_total"): "0x120",
    KEY_AGE: f"{90 * DAY}+60x120",
    series("key_age_seconds", key_id="old", state="previous"): f"{180 * DAY}+60x120",
    digest("a", "same"): "1x120",
    digest("b", "same"): "1x120",
    verifications("STORE_UNAVAILABLE"): "0x120",
    verifications("OVERLOADED"): "0x120",
    INTERNAL: "0x120",
    KEYS_READ: "0+60x120",
    UNOPENED: "0x120",
    KEY_SERVICE: "1x120",
    series("stalled", what="keys"): "0x120",
    series("stalled", what="audit_log"): "0x120",
    series("lines_dropped_total", what="log"): "7x120",
    series("socket_losses_total"): "1x120",
}


class Traffic:
    """`calls` verifications once in `every` minutes. In trouble, `bad` of them go wrong."""

    def __init__(self, calls, bad, every):
        self.all, self.bad = counter(calls, every), counter(bad, every)
        self.good, rare = counter(calls - bad, every), counter(calls // 200, every)
        self.healthy = HEALTHY | {
            verifications(""): self.all,
            verifications("INVALID_SIGNATURE"): rare,
            verifications("REPLAYED"): rare,
        }
        for method in ("VerifyChallenge", BATCH, FINISH):
            self.healthy[bucket("0.1", method)] = counter(calls - calls // 200, every)
            self.healthy |= {bucket(bound, method): self.all for bound in ("0.25", "+Inf")}

    def failing(self, reason):
        return {verifications(""): self.good, verifications(reason): self.bad}


TRAFFIC = {
    "dense": Traffic(1000, bad=100, every=1),
    "a login every 9 minutes": Traffic(1, bad=1, every=9),
}


def troubles(traffic):
    return [
        ("Down", {series("up"): "0x120"}),
        ("Down", {series("up"): "_x120"}),
        ("NotReady", {series("ready"): "0x120"}),
        ("StoreUnavailable", traffic.failing("STORE_UNAVAILABLE")),
        ("RejectsNewTokens", {series("rejects_new_tokens"): "0x10 1x109"}),
        ("Overloaded", traffic.failing("OVERLOADED")),
        ("Overloaded", {UNREAD: traffic.bad}),
        ("InternalErrors", {INTERNAL: "0x10 1x109"}),
        ("InvalidSignatures", traffic.failing("INVALID_SIGNATURE")),
        ("Replays", traffic.failing("REPLAYED")),
        ("KeysDiffer", {digest("c", "other"): "1x120"}),
        ("KeyReloadFailing", {series("key_reload_errors_total"): traffic.bad}),
        ("RotationFailing", {series("key_rotation_errors_total"): traffic.bad}),
        ("KeyServiceFailing", {KEY_SERVICE: "1x10 0x109"}),
        ("KeyOld", {KEY_AGE: f"{101 * DAY}+60x120"}),
        ("Slow", {bucket("0.1"): traffic.good}),
        ("Slow", {bucket("0.1", BATCH): traffic.good}),
        ("Slow", {bucket("0.1", FINISH): traffic.good}),
        ("SharedKeysStale", {KEYS_READ: "0+60x10 600x109"}),
        ("SharedKeysStale", {KEYS_READ: "0x120"}),
        ("SharedKeysUnopened", {UNOPENED: "1x120"}),
        ("KeysStalled", {series("stalled", what="keys"): "1x120"}),
        ("Stalled", {series("stalled", what="audit_log"): "1x120"}),
        ("LinesDropped", {series("lines_dropped_total", what="log"): "0x10 1x109"}),
        ("SocketLost", {series("socket_losses_total"): "0x10 1x109"}),
        ("Warnings", {series("warnings"): "1x120"}),
    ]


HARMLESS = {
    "nothing wrong": {},
    "a restart": {
        series("up"): "1x10 0 1x108",
        series("ready"): "1x9 0 1x109",
        verifications("STORE_UNAVAILABLE"): "50x9 _ 0x109",
        INTERNAL: "3x9 _ 0x109",
    },
    "a failover of Redis": {
        verifications("STORE_UNAVAILABLE"): burst(500),
        verifications("OVERLOADED"): burst(500),
        UNREAD: burst(500),
        series("key_reload_errors_total"): burst(30),
        series("key_rotation_errors_total"): burst(30),
    },
    "a short stall": {
        bucket("0.1"): "0x120",
        bucket("0.25"): burst(500),
        bucket("+Inf"): burst(500),
    },
    "a restart of the key service": {KEY_SERVICE: "1x10 0x2 1x106"},
    "no shared keys and no key service": dict.fromkeys((KEYS_READ, UNOPENED, KEY_SERVICE), "_x120"),
    "shared keys unread just after a restart": {KEYS_READ: "0+60x9 0 660+60x109"},
    "one slow read of the keys": {series("stalled", what="keys"): "0x10 1 0x108"},
    "a key file on its way": {digest("c", "other"): "_x10 1x2 stale"},
    "a few bad tokens": {
        verifications("INVALID_SIGNATURE"): "0x9 1x4 2x4 3x4 4x4 5x90",
        verifications("REPLAYED"): "0x9 1x4 2x4 3x4 4x4 5x90",
    },
    "one burst of bad tokens": {
        verifications("INVALID_SIGNATURE"): burst(500),
        verifications("REPLAYED"): burst(500),
    },
}


def scenario(jobs, *, query=None, at=MINUTES):
    """`jobs` has each job's series and alerts.

    Exactly these alerts fire at some time, or else exactly these are in `query`.
    """
    query = query or f'max_over_time(ALERTS{{alertstate="firing"}}[{MINUTES}m])'
    inputs, labels = [], []
    for job, (values, alerts) in jobs.items():
        inputs += [{"series": key.replace(JOB, job), "values": v} for key, v in values.items()]
        labels += [f'{{alertname="PasskeySigner{alert}",job="{job}"}}' for alert in alerts]
    fired = {
        "expr": f"group by (alertname, job) ({query})",
        "eval_time": f"{at}m",
        "exp_samples": [{"labels": each, "value": 1} for each in labels],
    }
    return {"interval": "1m", "input_series": inputs, "promql_expr_test": [fired]}


def side_by_side(traffic, cases):
    """Each case is a job of its own, since promtool is much slower with many scenarios.

    The rule on `up` names its job, so a case that changes `up` needs a whole scenario.
    """
    jobs = []
    for number, (name, changes, alerts) in enumerate(cases):
        if series("up") in changes:
            yield scenario({JOB: (traffic.healthy | changes, alerts)}) | {"name": name}
        else:
            jobs.append((f"{number}: {name}", (traffic.healthy | changes, alerts)))
    for start in range(0, len(jobs), JOBS_AT_ONCE):
        yield scenario({JOB: (traffic.healthy, [])} | dict(jobs[start : start + JOBS_AT_ONCE]))


def promtool_test(folder, scenarios):
    path = folder / "scenarios.yml"
    path.write_text(yaml.safe_dump({"rule_files": [str(ALERTS)], "tests": [*scenarios]}))
    return run(require("promtool"), "test", "rules", path).stdout


def test_prometheus_accepts_the_rules():
    checked = run(require("promtool"), "check", "rules", ALERTS)
    assert f"SUCCESS: {len(RULES)} rules found" in checked.stdout


@pytest.mark.parametrize("traffic", TRAFFIC.values(), ids=TRAFFIC)
def test_each_alert_fires_alone_on_its_own_trouble(folder, traffic):
    assert {f"PasskeySigner{name}" for name, _ in troubles(traffic)} == RULES.keys()
    cases = [(name, changes, [name]) for name, changes in troubles(traffic)]
    assert "SUCCESS" in promtool_test(folder, side_by_side(traffic, cases))


@pytest.mark.parametrize("traffic", TRAFFIC.values(), ids=TRAFFIC)
def test_no_alert_fires_on_what_is_harmless(folder, traffic):
    cases = [(name, changes, []) for name, changes in HARMLESS.items()]
    assert "SUCCESS" in promtool_test(folder, side_by_side(traffic, cases))


def test_failing_logins_alert_in_three_minutes_and_until_half_an_hour_after(folder):
    values = TRAFFIC["dense"].healthy | {verifications("STORE_UNAVAILABLE"): "0+9x20 180x99"}
    scenarios = [
        scenario({JOB: (values, alerts)}, query='ALERTS{alertstate="firing"}', at=at)
        for at, alerts in ((2, []), (3, ["StoreUnavailable"]), (20, ["StoreUnavailable"]), (50, []))
    ]
    assert "SUCCESS" in promtool_test(folder, scenarios)


@pytest.fixture
def transit(folder):
    with key_services.transit(folder / "bao") as service:
        yield service


def test_a_real_sidecar_exports_every_series_and_label_that_an_alert_names(
    make_sidecar, redis_servers, transit, folder
):
    server = redis_servers.single()
    flags = [*shared_key_flags(server, folder / "seal"), "--max-in-flight", "1"]
    sidecar = make_sidecar(*flags, *transit.flags, "--metrics-address", "127.0.0.1:0").start()
    eventually(sidecar.client.is_serving)
    assert sidecar.outcome(sidecar.issue()) == "OK"
    with channel_to(sidecar) as channel:
        batch_verify(channel, [sidecar.issue()])
    with Ceremonies(sidecar) as service:
        service.finish(**answer_to(service.begin()))
    with ThreadPoolExecutor() as threads, server.frozen():
        logins = [sidecar.issue(), sidecar.issue()]
        eventually(lambda: "OVERLOADED" in list(threads.map(sidecar.outcome, logins)))
    families = text_string_to_metric_families(sidecar.http("/metrics")[1])
    samples = [sample for family in families for sample in family.samples]

    for alert, rule in RULES.items():
        selectors = re.findall(r"(passkey_signer_\w+)(?:\{([^}]*)\})?", rule["expr"])
        assert selectors or rule["expr"].startswith("up{"), alert
        labels = {"job", "instance"}  # Prometheus adds these.
        for name, matchers in selectors:
            found = [sample for sample in samples if sample.name == name]
            assert found, f"{alert}: no {name}"
            for label, values in re.findall(r'(\w+)[=!][=~]?"(.*?)"', matchers):
                assert set(values.split("|")) <= {sample.labels[label] for sample in found}, alert
            labels |= found[0].labels.keys()
        grouped = ", ".join(re.findall(r"by \((.*?)\)", rule["expr"]))
        shown = re.findall(r"\$labels\.(\w+)", " ".join(rule["annotations"].values()))
        assert {*re.findall(r"\w+", grouped), *shown} <= labels, alert
