"""Validated, frozen values, and the readers of users' text and files."""
