"""Scores results against reference tables, by the rules of docs/validation.md."""
