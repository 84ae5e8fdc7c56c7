"""The record of one epoch. Its JSON form is a stored format: add fields, never rename them."""

from typing import Literal

from msgspec import Struct

from monitor.gnss.fixes import Gbs, Gst

SCHEMA = 1

State = Literal["ok", "excluded", "unavailable", "alarm", "no_fix"]
Status = Literal[
    "used",
    "excluded",
    "unused",
    "below_mask",
    "unhealthy",
    "no_ephemeris",
    "weak_signal",
    "unsupported",
]
Basis = Literal["surveyed", "static", "moving"]
Triple = tuple[float, float, float | None]
"""The third is None only for a receiver's own fix that lacks the vertical."""

REASONS = {
    "satellite_excluded": "a faulty satellite was left out",
    "ambiguous_exclusion": "the data cannot say which satellite is at fault",
    "protection_exceeds_limit": "the protection level is beyond the alert limit",
    "no_redundancy": "too few satellites to check the position",
    "low_redundancy": "too few satellites to spare: several faults could hide one another",
    "unmonitored_faults": "a fault that is too likely to ignore could not be checked for",
    "no_ranges": "the input has no ranges, so RAIM cannot run",
    "inconsistent_ranges": "the ranges disagree, and no exclusion mends that",
    "implausible_position": "the ranges give a place that is not near the Earth's surface",
    "beyond_reference": "the position is further from the reference than its protection level",
    "too_few_satellites": "too few satellites for a position",
    "no_ephemeris": "still waiting for the satellites' orbits",
    "no_solution": "no position fits the ranges",
    "receiver_has_no_fix": "the receiver says that it has no fix",
    "no_data": "the receiver is silent",
}


class Position(Struct, frozen=True, gc=False):
    lat_deg: float
    lon_deg: float
    height_m: float | None
    ecef_m: Triple | None

    def __str__(self) -> str:
        height = "" if self.height_m is None else f", {self.height_m:.1f} m"
        return f"{self.lat_deg:.7f}, {self.lon_deg:.7f}{height}"


class Protection(Struct, frozen=True, gc=False):
    horizontal_m: float
    vertical_m: float


class Limits(Struct, frozen=True, gc=False):
    horizontal_m: float
    vertical_m: float | None
    time_to_alert_s: float


class Dop(Struct, frozen=True, gc=False):
    geometric: float
    position: float
    horizontal: float
    vertical: float
    time: float


class Consistency(Struct, frozen=True, gc=False):
    """The chi-square test of the satellites in use."""

    statistic: float
    threshold: float
    degrees_of_freedom: int


class Environment(Struct, frozen=True, gc=False):
    """How far the noise model has adapted."""

    obstruction: float
    extra_noise_m: float
    ionosphere_factor: float


class ErrorSplit(Struct, frozen=True, gc=False):
    basis: Basis
    window_s: float
    fluctuation_m: Triple | None
    constant_m: Triple | None
    horizontal_95_m: float
    drift_m_s: Triple | None = None


class Satellite(Struct, frozen=True, gc=False):
    id: str
    status: Status
    elevation_deg: float | None
    azimuth_deg: float | None
    cn0_dbhz: float | None
    residual_m: float | None
    bias_m: float | None
    noise_m: float | None
    sigma_m: float | None = None


class Report(Struct, frozen=True, kw_only=True):
    """One epoch's answer. Triples are east, north, up; what is unknown is None."""

    schema: int = SCHEMA
    receiver: str
    time: str
    gps_week: int
    gps_tow_s: float
    state: State
    usable: bool
    reasons: list[str]
    suspects: list[str] = []
    position: Position | None = None
    velocity_m_s: Triple | None = None
    protection: Protection | None = None
    limits: Limits
    dop: Dop | None = None
    consistency: Consistency | None = None
    environment: Environment | None = None
    error: ErrorSplit | None = None
    gst: Gst | None = None
    gbs: Gbs | None = None
    satellites: list[Satellite] = []

    def satellites_with(self, status: Status) -> list[str]:
        return [satellite.id for satellite in self.satellites if satellite.status == status]


def triple(values: list[float], digits: int = 3) -> Triple:
    east, north, up = values
    return round(east, digits), round(north, digits), round(up, digits)


def in_words(reasons: list[str]) -> str:
    return "; ".join(REASONS[reason] for reason in reasons)


def triple_text(values_m: Triple | None) -> str:
    named = zip(("east", "north", "up"), values_m or (), strict=False)
    text = ", ".join(f"{axis} {value:.2f}" for axis, value in named if value is not None)
    return f"{text} m" if text else "unknown"
