"""The running sidecar: its socket, signals, logs and periodic work."""
