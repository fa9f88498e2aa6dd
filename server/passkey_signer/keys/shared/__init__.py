"""The keys of a fleet, sealed in Redis: a place that may forget, go back in time, or lie."""
