"""The files that several recipes link to."""
