"""Keys: their states, where they come from, and how they change."""
