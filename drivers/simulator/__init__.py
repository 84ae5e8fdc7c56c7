"""A receiver with known truth, which speaks real UBX."""
