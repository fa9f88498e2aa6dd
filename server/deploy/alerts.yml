# Prometheus rules for sidecars started with --metrics-address and scraped as the job
# "passkey-signer". A job is one fleet: sidecars that must hold the same keys.
# The thresholds are starting points.
#
# On a quiet instance a rate falls to 0 between two logins, and that restarts the wait of `for`.
# So the rules on counters count how many of the last 30 minutes were bad. A short fault does not
# fire them, and they can go on firing for up to 30 minutes after the fault is fixed.
groups:
  - name: passkey-signer
    rules:
      - alert: PasskeySignerDown
        expr: up{job="passkey-signer"} == 0 or absent(up{job="passkey-signer"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: A sidecar does not answer scrapes, or none is being scraped.
          description: If the process is down, the app beside it can log nobody in.

      - alert: PasskeySignerNotReady
        expr: passkey_signer_ready == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no key that may sign, or is still draining."
          description: Run `passkey-signer status`. It says if keys are unread, staged or expired.

      - alert: PasskeySignerStoreUnavailable
        expr: |
          sum_over_time((
            passkey_signer_tokens_total{reason="STORE_UNAVAILABLE"}
              > bool passkey_signer_tokens_total{reason="STORE_UNAVAILABLE"} offset 1m
          )[30m:1m]) >= 3
        labels: {severity: critical}
        annotations:
          summary: "Logins fail on {{ $labels.instance }}: it gets no answer from its store."
          description: Health can stay SERVING in this case. `passkey-signer status` gives the cause.

      - alert: PasskeySignerRejectsNewTokens
        expr: passkey_signer_rejects_new_tokens == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "New tokens are EXPIRED on {{ $labels.instance }}, or soon will be."
          description: A clock is wrong, or was set back. `passkey-signer status` gives the way out.

      # A request that is refused before it is read counts only as a call.
      - alert: PasskeySignerOverloaded
        expr: |
          sum_over_time((
            passkey_signer_tokens_total{reason="OVERLOADED"}
              > bool passkey_signer_tokens_total{reason="OVERLOADED"} offset 1m
          )[30m:1m]) >= 3
          or on (job, instance)
          sum_over_time((
            passkey_signer_calls_total{reason="OVERLOADED"}
              > bool passkey_signer_calls_total{reason="OVERLOADED"} offset 1m
          )[30m:1m]) >= 3
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} turns calls away."
          description: The replay store is slow, the CPU is short, or large requests flood it.

      # One failure is enough, because it is a bug.
      - alert: PasskeySignerInternalErrors
        expr: increase(passkey_signer_calls_total{reason="INTERNAL"}[15m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.method }} has failed with INTERNAL on {{ $labels.instance }}."
          description: This is a bug. The sidecar's log has the exception's type and place.

      # A share and a floor, because anyone can send a few forged tokens.
      - alert: PasskeySignerInvalidSignatures
        expr: |
          count_over_time((
            sum by (job) (rate(passkey_signer_tokens_total{reason="INVALID_SIGNATURE"}[5m]))
              / sum by (job) (rate(passkey_signer_tokens_total{operation="verify"}[5m])) > 0.05
          )[30m:1m]) > 12
          and
          sum by (job) (increase(passkey_signer_tokens_total{reason="INVALID_SIGNATURE"}[2h])) > 10
        labels: {severity: warning}
        annotations:
          summary: Over 5% of tokens have a signature that no live key gives.
          description: A host lacks a key that another signs with, or someone is forging tokens.

      - alert: PasskeySignerReplays
        expr: |
          count_over_time((
            sum by (job) (rate(passkey_signer_tokens_total{reason="REPLAYED"}[5m]))
              / sum by (job) (rate(passkey_signer_tokens_total{operation="verify"}[5m])) > 0.05
          )[30m:1m]) > 12
          and
          sum by (job) (increase(passkey_signer_tokens_total{reason="REPLAYED"}[2h])) > 10
        labels: {severity: warning}
        annotations:
          summary: Over 5% of tokens have been used before.
          description: They are refused. An app verifies twice, or someone is replaying logins.

      # Half of the default --activate-in, which leaves time to act before a staged key signs.
      - alert: PasskeySignerKeysDiffer
        expr: count by (job) (count by (job, keys_digest) (passkey_signer_info)) > 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The sidecars do not all hold the same keys.
          description: Compare the keys_digest label, and run `passkey-signer status` where it lags.

      - alert: PasskeySignerKeyReloadFailing
        expr: |
          sum_over_time((
            passkey_signer_key_reload_errors_total
              > bool passkey_signer_key_reload_errors_total offset 1m
          )[30m:1m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot load its keys."
          description: The last good keys stay in service, but a restart would fail.

      - alert: PasskeySignerRotationFailing
        expr: |
          sum_over_time((
            passkey_signer_key_rotation_errors_total
              > bool passkey_signer_key_rotation_errors_total offset 1m
          )[30m:1m]) >= 3
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot rotate its keys."
          description: Run `passkey-signer status`. The disk, Redis or the key service refuses.

      # After a failure the sidecar probes about once a minute, so several probes have failed.
      - alert: PasskeySignerKeyServiceFailing
        expr: passkey_signer_key_service_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot use the key service {{ $labels.uri }}."
          description: A restart, a rotation or a revocation may fail. Run `passkey-signer status`.

      # The read time is 0 until the first read, so a sidecar that never had the keys counts too.
      - alert: PasskeySignerSharedKeysStale
        expr: |
          timestamp(passkey_signer_shared_keys_read_timestamp_seconds)
            - passkey_signer_shared_keys_read_timestamp_seconds > 60
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has not read the shared keys for minutes."
          description: It learns of no new or revoked key. `passkey-signer status` gives the cause.

      - alert: PasskeySignerSharedKeysUnopened
        expr: passkey_signer_shared_keys_unopened_entries > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot open some entries of the shared keys."
          description: It lacks a seal that another host uses, or someone else writes to Redis.

      # Ten days past the default period, so that a rotation on schedule never fires it.
      - alert: PasskeySignerKeyOld
        expr: max by (job, key_id) (passkey_signer_key_age_seconds{state="current"}) > 100 * 86400
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The signing key {{ $labels.key_id }} is over 100 days old."
          description: Run `passkey-signer keys rotate`, and find out why nothing else did.

      - alert: PasskeySignerSlow
        expr: |
          count_over_time((
            histogram_quantile(0.99, sum by (job, instance, method, le) (
              rate(passkey_signer_call_duration_seconds_bucket{
                method=~"VerifyChallenge|BatchVerifyChallenges|FinishCeremony"
              }[5m])
            )) > 0.1
          )[30m:1m]) > 12
        labels: {severity: warning}
        annotations:
          summary: "Over 1% of {{ $labels.method }} calls on {{ $labels.instance }} exceed 100 ms."
          description: Look at the replay store's latency, and at the sidecar's share of the CPU.

      - alert: PasskeySignerKeysStalled
        expr: passkey_signer_stalled{what="keys"} == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "A read of the keys hangs on {{ $labels.instance }}."
          description: A revoked key still verifies there. Check the disk or service that has them.

      - alert: PasskeySignerStalled
        expr: passkey_signer_stalled{what!="keys"} == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.what }} of {{ $labels.instance }} is stuck."
          description: Check its disk, or whatever reads the pipe. `passkey-signer status` says more.

      - alert: PasskeySignerLinesDropped
        expr: increase(passkey_signer_lines_dropped_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.what }} of {{ $labels.instance }} has lost lines."
          description: Logins went on unrecorded while its reader or its disk did not keep up.

      - alert: PasskeySignerSocketLost
        expr: increase(passkey_signer_socket_losses_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Something removed the socket of {{ $labels.instance }}."
          description: It listens again, but a container that mounts the old path cannot see that.

      - alert: PasskeySignerWarnings
        expr: passkey_signer_warnings > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has warnings."
          description: Run `passkey-signer status` to read them.
