"""What drivers and the monitor share: time, frames, signals, messages, orbits, atmosphere."""
