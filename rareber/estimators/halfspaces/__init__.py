"""Sampling a union of half-spaces, as ALOE does."""
