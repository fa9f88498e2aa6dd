"""The sidecar's process: start-up, serving and shutdown."""
