"""Bytes or files in, `monitor.gnss` messages out. Internal: the public API is `gnss_monitor`."""
