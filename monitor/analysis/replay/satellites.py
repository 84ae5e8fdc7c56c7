"""Each satellite's residuals over a whole run."""

import math

from msgspec import Struct

from monitor.report import Satellite


class SatelliteTally(Struct, gc=False):
    used_epochs: int = 0
    sum_m: float = 0.0
    squares_m2: float = 0.0
    excluded_epochs: int = 0
    largest_excluded_m: float | None = None

    def add(self, satellite: Satellite) -> None:
        residual_m = satellite.residual_m
        if satellite.status == "excluded":
            self.excluded_epochs += 1
            if residual_m is not None:
                self.largest_excluded_m = max(residual_m, self.largest_excluded_m or 0.0, key=abs)
        elif satellite.status == "used" and residual_m is not None:
            self.used_epochs += 1
            self.sum_m += residual_m
            self.squares_m2 += residual_m**2

    def content(self) -> dict[str, object]:
        bias_m = noise_m = None
        if count := self.used_epochs:
            bias_m = self.sum_m / count
            noise_m = math.sqrt(max(0.0, self.squares_m2 / count - bias_m**2))
        return {
            "bias_m": bias_m,
            "noise_m": noise_m,
            "excluded_epochs": self.excluded_epochs,
            "largest_excluded_m": self.largest_excluded_m,
        }
