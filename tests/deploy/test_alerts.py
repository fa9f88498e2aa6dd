import re

import yaml
from prometheus_client.parser import text_string_to_metric_families

from tests.deploy.examples import ALERTS
from tests.support.programs import eventually, require, run
from tests.support.sidecar import shared_key_flags
from tests.support.wire import batch_verify, channel_to

[GROUP] = yaml.safe_load(ALERTS.read_text())["groups"]
RULES = {rule["alert"]: rule for rule in GROUP["rules"]}

DAY = 86400


def series(name, host="a", **labels):
    labels |= {"job": "passkey-signer", "instance": host}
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
BATCH = "BatchVerifyChallenges"

# One sample a minute for 40 minutes. "5x40" stays at 5, "0+5x40" grows by 5, and "_x9" is a gap.
HEALTHY = {
    series("up"): "1x40",
    series("ready"): "1x40",
    series("warnings"): "0x40",
    series("key_reload_errors_total"): "0x40",
    series("key_rotation_errors_total"): "0x40",
    KEY_AGE: f"{90 * DAY}+60x40",
    series("key_age_seconds", key_id="old", state="previous"): f"{180 * DAY}+60x40",
    digest("a", "same"): "1x40",
    digest("b", "same"): "1x40",
    verifications(""): "0+1000x40",
    verifications("INVALID_SIGNATURE"): "0+10x40",
    verifications("REPLAYED"): "0+10x40",
    verifications("STORE_UNAVAILABLE"): "0x40",
    verifications("OVERLOADED"): "0x40",
    bucket("0.1"): "0+995x40",
    bucket("0.25"): "0+1000x40",
    bucket("+Inf"): "0+1000x40",
    bucket("0.1", BATCH): "0+10x40",
    bucket("0.25", BATCH): "0+10x40",
    bucket("+Inf", BATCH): "0+10x40",
    KEYS_READ: "0+60x40",
    UNOPENED: "0x40",
    series("stalled", what="keys"): "0x40",
    series("stalled", what="audit_log"): "0x40",
    series("lines_dropped_total", what="log"): "7x40",
    series("socket_losses_total"): "1x40",
}

TROUBLE = [
    ("Down", {series("up"): "0x40"}),
    ("Down", {series("up"): "_x40"}),
    ("NotReady", {series("ready"): "0x40"}),
    ("StoreUnavailable", {verifications("STORE_UNAVAILABLE"): "0+1x40"}),
    ("Overloaded", {verifications("OVERLOADED"): "0+1x40"}),
    ("InvalidSignatures", {verifications("INVALID_SIGNATURE"): "0+100x40"}),
    ("Replays", {verifications("REPLAYED"): "0+100x40"}),
    ("KeysDiffer", {digest("c", "other"): "1x40"}),
    ("KeyReloadFailing", {series("key_reload_errors_total"): "0+120x40"}),
    ("RotationFailing", {series("key_rotation_errors_total"): "0+120x40"}),
    ("KeyOld", {KEY_AGE: f"{101 * DAY}+60x40"}),
    ("Slow", {bucket("0.1"): "0+900x40"}),
    ("Slow", {bucket("0.1", BATCH): "0+9x40"}),
    ("SharedKeysStale", {KEYS_READ: "0+60x10 600x29"}),
    ("SharedKeysStale", {KEYS_READ: "0x40"}),
    ("SharedKeysUnopened", {UNOPENED: "1x40"}),
    ("KeysStalled", {series("stalled", what="keys"): "1x40"}),
    ("Stalled", {series("stalled", what="audit_log"): "1x40"}),
    ("LinesDropped", {series("lines_dropped_total", what="log"): "0x10 1x29"}),
    ("SocketLost", {series("socket_losses_total"): "0x10 1x29"}),
    ("Warnings", {series("warnings"): "1x40"}),
]

HARMLESS = {
    "nothing wrong": {},
    "a restart": {series("up"): "1x10 0 1x28", series("ready"): "1x9 0 1x29"},
    "one failed round trip": {verifications("STORE_UNAVAILABLE"): "0x10 1x29"},
    "keys that are not shared": {KEYS_READ: "_x40", UNOPENED: "_x40"},
    "shared keys unread just after a restart": {KEYS_READ: "0+60x9 0 660+60x29"},
    "one slow read of the keys": {series("stalled", what="keys"): "0x10 1 0x28"},
    "a key file on its way": {digest("c", "other"): "_x10 1x2 stale"},
    "a few bad tokens on an idle site": {
        verifications(""): "0x40",
        verifications("INVALID_SIGNATURE"): "0+1x40",
        verifications("REPLAYED"): "0+1x40",
    },
}


def scenario(name, changes, alerts):
    """Exactly these alerts fire at some time in the 40 minutes."""
    fired = {
        "expr": 'group by (alertname) (max_over_time(ALERTS{alertstate="firing"}[40m]))',
        "eval_time": "40m",
        "exp_samples": [{"labels": f'{{alertname="{alert}"}}', "value": 1} for alert in alerts],
    }
    inputs = [{"series": key, "values": values} for key, values in (HEALTHY | changes).items()]
    return {"name": name, "interval": "1m", "input_series": inputs, "promql_expr_test": [fired]}


def promtool_test(folder, scenarios):
    path = folder / "scenarios.yml"
    path.write_text(yaml.safe_dump({"rule_files": [str(ALERTS)], "tests": scenarios}))
    return run(require("promtool"), "test", "rules", path).stdout


def test_prometheus_accepts_the_rules():
    checked = run(require("promtool"), "check", "rules", ALERTS)
    assert f"SUCCESS: {len(RULES)} rules found" in checked.stdout


def test_each_alert_fires_alone_on_its_own_trouble(folder):
    assert {f"PasskeySigner{name}" for name, _ in TROUBLE} == RULES.keys()
    scenarios = [scenario(name, changes, [f"PasskeySigner{name}"]) for name, changes in TROUBLE]
    assert "SUCCESS" in promtool_test(folder, scenarios)


def test_no_alert_fires_on_what_is_harmless(folder):
    scenarios = [scenario(name, changes, []) for name, changes in HARMLESS.items()]
    assert "SUCCESS" in promtool_test(folder, scenarios)


def test_a_real_sidecar_exports_every_series_and_label_that_an_alert_names(
    make_sidecar, redis_servers, folder
):
    flags = shared_key_flags(redis_servers.single(), folder / "seal")
    sidecar = make_sidecar(*flags, "--metrics-address", "127.0.0.1:0").start()
    eventually(sidecar.client.is_serving)
    assert sidecar.outcome(sidecar.issue()) == "OK"
    with channel_to(sidecar) as channel:
        batch_verify(channel, [sidecar.issue()])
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
