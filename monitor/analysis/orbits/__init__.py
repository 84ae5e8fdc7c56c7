"""Broadcast orbits and clocks against precise products."""
