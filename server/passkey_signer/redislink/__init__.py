"""Reaching Redis in any topology, for the replay store and the shared keys."""
