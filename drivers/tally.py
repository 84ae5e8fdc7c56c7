"""What a driver has seen: the basis of progress, summaries, metrics and error messages."""

from collections import Counter
from dataclasses import dataclass, field


@dataclass
class Tally:
    bytes_read: int = 0
    packets: Counter[str] = field(default_factory=Counter)
    """Sound packets, by protocol."""
    epochs: int = 0
    ephemerides: int = 0
    subframes: int = 0
    empty_epochs: int = 0
    """Those of a receiver that has no time or no satellite yet."""
    damaged_frames: int = 0
    damaged_subframes: int = 0
    skipped_bytes: int = 0
    """Bytes outside any sound packet."""
    unused: Counter[str] = field(default_factory=Counter)
    """Sound content that the monitor has no use for, by kind."""
    receiver_model: str | None = None
    warnings: list[str] = field(default_factory=list)

    def damage(self) -> str | None:
        counts = {
            "damaged frames": self.damaged_frames,
            "subframes that failed parity": self.damaged_subframes,
            "bytes outside any frame": self.skipped_bytes,
        }
        return ", ".join(f"{what}: {count}" for what, count in counts.items() if count) or None
