"""A user's file, and the options that resolve ambiguities in reading it."""

import re
from typing import Any, Literal

from pydantic import Field, field_validator

from voltarena.data.validation import Settings


class Source(Settings):
    """A scenario block that can name a file. Each world subclasses it with fields of its own."""

    file: str | None = Field(
        default=None, description="Your own file, relative to the scenario; synthetic data without"
    )
    columns: dict[str, str] = Field(
        default={}, description="The file's column for a role, where it is not recognised"
    )
    area: str | None = Field(
        default=None, description="The price zone to read, or the town to keep from a register"
    )
    bounds: tuple[float, float, float, float] | None = Field(
        default=None, description="Keep only places in [south, west, north, east], in degrees"
    )
    crs: str | None = Field(
        default=None,
        description="The system of projected coordinates (EPSG:25832), or km or m for a flat map",
    )
    zones: str | None = Field(
        default=None, description="A table or GeoJSON of the zones that the rides name by id"
    )
    timezone: str | None = Field(
        default=None, description="The local clock for times given in UTC, such as Europe/Oslo"
    )
    day_first: bool | None = Field(
        default=None, description="Whether 01/02/2024 is 1 February (true) or 2 January (false)"
    )
    time_unit: Literal["s", "min", "h"] | None = Field(
        default=None, description="The unit of times that are a number counted from midnight"
    )
    interval_end: bool | None = Field(
        default=None, description="Whether a price's time ends its interval, rather than starts it"
    )
    currency: str | None = Field(
        default=None, description="The currency of prices that do not state theirs, such as SEK"
    )
    unit: str | None = Field(
        default=None,
        description="Unit of the file's prices (EUR/MWh, ct/kWh), powers (W), lengths (ft) or "
        "durations (min)",
    )
    gaps: Literal["refuse", "skip", "fill"] = Field(
        default="refuse",
        description="On missing prices: refuse the file, skip those days, or fill by interpolation",
    )
    assumed_power_kw: float | None = Field(
        default=None, gt=0, le=5000, description="Power of the plugs whose row does not state one"
    )
    assumed_speed_kmh: float | None = Field(
        default=None, ge=1, le=300, description="Speed on roads with no time, speed or known class"
    )
    nominal_kv: float | None = Field(
        default=None, gt=0, description="Line-to-line voltage of a feeder whose tables state none"
    )
    two_way: bool = Field(default=False, description="Every edge also stands for the way back")
    keep_private: bool = Field(default=False, description="Keep chargers that are not public")
    split_power: bool = Field(
        default=False,
        description="Divide a device's power among plugs that cannot all have theirs at once",
    )
    decimal: Literal[".", ","] | None = Field(
        default=None, description="The file's decimal mark, where 1,234 could be either"
    )
    encoding: str | None = Field(default=None, description="The file's encoding, such as cp1250")
    sheet: str | None = Field(default=None, description="The sheet to read from a workbook")

    @field_validator("area", "sheet", "crs", mode="before")
    @classmethod
    def _number_as_name(cls, value: Any) -> Any:
        return str(value) if type(value) is int else value

    @field_validator("currency")
    @classmethod
    def _iso_code(cls, code: str | None) -> str | None:
        if code is not None and not re.fullmatch("[A-Za-z]{3}", code.strip()):
            raise ValueError(f"{code!r} is not a code of three letters, such as EUR or SEK")
        return code and code.strip().upper()

    @field_validator("bounds")
    @classmethod
    def _ordered(cls, box: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if box and not (-90 <= box[0] < box[2] <= 90 and -180 <= box[1] < box[3] <= 180):
            raise ValueError("expected [south, west, north, east] in degrees")
        return box


#: The fields that are paths, wherever in a scenario they stand.
PATH_FIELDS = ("file", "zones")

_ANY_TABLE = ("file", "columns", "decimal", "encoding", "sheet")
_PLACES = ("bounds", "crs")
_TIMES = ("timezone", "day_first", "time_unit")
_PLUGS = ("assumed_power_kw", "keep_private", "split_power")

#: The kinds of file, which are also the names of the scenario blocks, and the options of each.
OPTIONS = {
    "chargers": (*_ANY_TABLE, "area", *_PLACES, "unit", *_PLUGS),
    "prices": (*_ANY_TABLE, "area", "unit", "currency", *_TIMES, "interval_end", "gaps"),
    "requests": (*_ANY_TABLE, *_PLACES, "zones", *_TIMES),
    "trips": (*_ANY_TABLE, *_PLACES, "zones", "unit", *_TIMES),
    "stations": (*_ANY_TABLE, *_PLACES),
    "roads": (*_ANY_TABLE, "crs", "unit", "assumed_speed_kmh", "two_way"),
    "grid": (*_ANY_TABLE, "nominal_kv"),
}
