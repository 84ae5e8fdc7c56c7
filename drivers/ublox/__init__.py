"""The UBX protocol. Field names are those of the u-blox interface descriptions."""
