"""Precise products: SP3, clock RINEX and ANTEX."""
