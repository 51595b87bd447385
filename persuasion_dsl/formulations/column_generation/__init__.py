"""Generating signals, for games with too many to list."""
