"""Single use: remembering which challenges were verified."""
