"""The integrity monitor. Internal: the public API is `gnss_monitor`."""
