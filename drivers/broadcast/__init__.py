"""Navigation bits to ephemerides and back. The same field tables serve both directions."""
