"""Files on disk: unpack them, tell their format by content, and put them in order."""
