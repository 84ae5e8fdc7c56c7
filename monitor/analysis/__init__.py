"""Offline work: comparing the exclusion methods."""
