"""Folders that an app copies. docs/frameworks.md has the steps."""
