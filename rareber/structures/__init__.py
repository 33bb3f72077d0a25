"""Searches for the weak structures of a code."""
