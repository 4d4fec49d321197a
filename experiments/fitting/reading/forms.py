"""The published forms: which heading has which role, in which unit, and what else they need."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from .cells import WEEK_SECONDS
from .gps import with_axes_in_order
from .headings import HIGHD_FRAMES, Heading, key
from .source import Source

FCD = "SUMO FCD"


@dataclass(frozen=True)
class Form:
    """A header has this form if it has all of `columns` and `marks`. | separates spellings."""

    name: str
    columns: Mapping[str, str]
    optional: Mapping[str, str] = field(default_factory=dict)
    marks: Sequence[str] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    signed: bool = False  # whether speeds are negative in one direction
    note: str = ""
    finish: Callable[[pd.DataFrame, Source], pd.DataFrame] = lambda samples, _: samples

    def headings(self, cells: Sequence[str]) -> list[Heading]:
        """None at all for a header of another form."""
        places = {key(cell): index for index, cell in enumerate(cells)}
        found = {
            role: places[key(name)]
            for role, spellings in {**self.columns, **self.optional}.items()
            for name in spellings.split("|")
            if key(name) in places
        }
        if self.columns.keys() - found.keys() or set(self.marks) - places.keys():
            return []
        return [
            Heading(index, cells[index], role, usual_unit=self.units.get(role, ""))
            for role, index in found.items()
        ]


def _ngsim(samples: pd.DataFrame, source: Source) -> pd.DataFrame:
    if "length" in samples and samples.length.median() < 2.5 and not source.units:
        raise source.error(
            "NGSIM is in feet, but these vehicles would be under 2.5 m long. If the file was "
            "converted, give --unit position=m --unit speed=m/s."
        )
    if "frame" not in samples:
        return samples
    # Each period counts its frames and its vehicles anew.
    begin = (samples.time - samples.frame / 10).ffill().bfill()
    begins = np.unique(begin)
    period = np.searchsorted(begins[1:][np.diff(begins) > 60], begin, "right") + 1
    if period.max() > 1:
        source.note(f"Ids repeat in the file's {period.max()} periods, so 7/2 is 7 of the second.")
        suffix = "/" + pd.Series(period, samples.index).astype(str)
        for role in ("vehicle", "predecessor"):
            samples[role] = samples[role].mask(
                ~samples[role].isin(["", "0"]), samples[role] + suffix
            )
    return samples.drop(columns="frame")


def _highd(samples: pd.DataFrame, source: Source) -> pd.DataFrame:
    """x is the box's left edge: the rear of a car that drives right, and else its front."""
    rightwards = samples.groupby("vehicle").speed.transform("median") >= 0
    return samples.assign(
        speed=samples.speed.where(rightwards, -samples.speed),
        position=(samples.position + samples.length).where(rightwards, -samples.position),
    )


def _ultra_av(samples: pd.DataFrame, source: Source) -> pd.DataFrame:
    if "car" in samples:
        shared = samples.car.mask(samples.car == "").groupby(samples.vehicle).transform("nunique")
        samples["vehicle"] = samples.vehicle.mask(shared > 1, samples.vehicle + "/" + samples.car)
    return samples.drop(columns="car", errors="ignore")


def _fcd(time: str, prefix: str, marks: Sequence[str] = ()) -> list[Form]:
    own = {"time": time, "vehicle": f"{prefix}id", "speed": f"{prefix}speed"}
    ahead = {"predecessor": f"{prefix}leaderID", "gap": f"{prefix}leaderGap"}
    place = {"lane": f"{prefix}lane", "position": f"{prefix}pos"}
    return [Form(FCD, own | ahead, marks=marks), Form(FCD, own | place, marks=marks)]


_FORMS = [
    Form(
        "NGSIM",
        {
            "time": "Global_Time",
            "vehicle": "Vehicle_ID",
            "speed": "v_Vel",
            "position": "Local_Y",
            "predecessor": "Preceding|Preceeding",
        },
        {"length": "v_Length", "frame": "Frame_ID"},
        units={"time": "ms", "speed": "ft/s", "position": "ft", "length": "ft"},
        note="Read as NGSIM, in feet and ms. Gaps are from Local_Y, the front, and v_Length.",
        finish=_ngsim,
    ),
    Form(
        "highD",
        {
            "time": "frame",
            "vehicle": "id",
            "speed": "xVelocity",
            "position": "x",
            "length": "width",
            "predecessor": "precedingId",
        },
        units={"time": HIGHD_FRAMES},
        signed=True,
        note="Read as highD, at 25 frames a second. Gaps are from x and width, not from dhw.",
        finish=_highd,
    ),
    Form(
        "Ultra-AV",
        {
            "time": "Time_Index",
            "vehicle": "Trajectory_ID",
            "speed": "Speed_FAV",
            "predecessor_speed": "Speed_LV",
            "gap": "Spatial_Gap|Space_Gap",
        },
        {"car": "ID_FAV"},
        note="Read as Ultra-AV: each Trajectory_ID is a pair, and gets a law of its own.",
        finish=_ultra_av,
    ),
    *_fcd("timestep_time", "vehicle_"),
    *_fcd("time", "", ("angle", "slope")),  # --output.column-header plain
]
_GPS = Form(
    "GPS log",
    {role: role for role in ("time", "longitude", "latitude", "speed")},
    note="The columns are taken to be an index, GPS week:seconds, two coordinates and the speed.",
    finish=with_axes_in_order,
)
_NGSIM_HEADER = "Vehicle_ID Frame_ID - Global_Time - Local_Y - - v_Length - - v_Vel - -"


def by_headings(cells: Sequence[str]) -> Form | None:
    return next((form for form in _FORMS if form.headings(cells)), None)


def by_values(cells: Sequence[str]) -> tuple[Form, list[str]] | None:
    """The form of a row of data, and the header that its file lacks."""
    if len(cells) == 5 and re.fullmatch(WEEK_SECONDS, cells[1]):
        return _GPS, ["index", *_GPS.columns]
    # NGSIM's streets have six more columns than its motorways, before Preceding.
    if len(cells) in (18, 24) and re.fullmatch(r"(\d+ ){3}\d{9,13}", " ".join(cells[:4])):
        zones = ["-"] * (len(cells) - 18)
        return _FORMS[0], [*_NGSIM_HEADER.split(), *zones, "Preceding", "-", "-", "-"]
    return None
