"""What changed from one report to the next."""

from typing import Literal

from msgspec import Struct

from monitor.report import SCHEMA, Report, in_words

Kind = Literal[
    "exclusion",
    "readmission",
    "alarm_raised",
    "alarm_cleared",
    "usable",
    "not_usable",
    "receiver_lost",
    "receiver_back",
]


class Event(Struct, frozen=True, kw_only=True):
    schema: int = SCHEMA
    receiver: str
    time: str
    kind: Kind
    satellite: str | None = None
    message: str


class EventDetector:
    def __init__(self) -> None:
        self._excluded: set[str] = set()
        self._alarm = False
        self._usable: bool | None = None

    def events(self, report: Report) -> list[Event]:
        changes: list[tuple[Kind, str | None, str]] = []
        for satellite in report.satellites:
            name = satellite.id
            if satellite.status == "excluded" and name not in self._excluded:
                self._excluded.add(name)
                size = (
                    "" if satellite.residual_m is None else f", {satellite.residual_m:+.1f} m off"
                )
                changes.append(("exclusion", name, f"{name} excluded{size}"))
            elif satellite.status == "used" and name in self._excluded and report.position:
                self._excluded.remove(name)
                changes.append(("readmission", name, f"{name} readmitted"))
        alarm, why = report.state == "alarm", in_words(report.reasons)
        if alarm and not self._alarm:
            changes.append(("alarm_raised", None, f"alarm: {why}"))
        elif self._alarm and not alarm:
            changes.append(("alarm_cleared", None, "alarm cleared"))
        if report.usable and not self._usable:
            changes.append(("usable", None, "position usable"))
        elif not report.usable and not alarm and (self._usable is not False or self._alarm):
            changes.append(("not_usable", None, f"position not usable: {why}"))
        self._alarm, self._usable = alarm, report.usable
        return [
            Event(
                receiver=report.receiver, time=report.time, kind=kind, satellite=name, message=text
            )
            for kind, name, text in changes
        ]
