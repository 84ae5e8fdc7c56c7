"""Exclude faulty ranges, bound the error that is left, and give the verdict."""
