"""What the sidecar tells its operator: the log, the audit log and the metrics."""
