"""Holds only the import that docs/logs.md taught first."""
