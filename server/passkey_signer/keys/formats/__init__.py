"""Reading keys as people write them: the JSON key list, variables and .env files."""
