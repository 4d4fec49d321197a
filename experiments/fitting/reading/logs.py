"""A file or a sheet for each car."""

from collections import defaultdict
from pathlib import Path

import pandas as pd

from .grids import Grid
from .measurement import LOGS, Measurement, assemble
from .signals import without_idle_radar
from .source import Source
from .tables import check_distances, long_samples
from .values import from_zero


def read_logs(grids: list[Grid], source: Source) -> Measurement:
    files = list(dict.fromkeys(grid.source.path for grid in grids))
    parts = defaultdict(list)
    for grid in grids:
        # Among several files, the sheets of one are parts of the same car's log.
        name = _name(grid.source.path, files) if len(files) > 1 else grid.source.sheet
        parts[name or files[0].stem].append(_log(grid))
    logs = {name: pd.concat(own) for name, own in parts.items()}
    ids = [log.vehicle.iloc[0] for log in logs.values() if "vehicle" in log]
    names = ids if len(set(ids) - {""}) == len(logs) else list(logs)
    samples = pd.concat(
        [log.assign(vehicle=name) for name, log in zip(names, logs.values(), strict=True)],
        ignore_index=True,
    )
    check_distances(samples, source)
    if "gap" in samples and all("speed" in log for log in logs.values()):
        samples = samples.drop(columns="position", errors="ignore")  # each may count from its start
    if "predecessor_speed" in samples and "predecessor" not in samples:
        if all("predecessor_speed" in log for log in logs.values() if "gap" in log):
            told = samples.groupby("vehicle").predecessor_speed.transform("count") > 0
            samples["predecessor"] = (samples.vehicle + "'s leader").where(told, "")
        else:
            samples = samples.drop(columns="predecessor_speed")
    samples = samples.fillna(dict.fromkeys(("predecessor", "lane", "driver"), ""))
    samples = from_zero(samples)
    spans = samples.groupby("vehicle", sort=False).time.agg(["min", "max"]).sort_values("min")
    alone = (spans["min"] > spans["max"].cummax().shift()).iloc[1:]
    if len(alone) and alone.all() and not all("gap" in log for log in logs.values()):
        (one, (_, end)), (other, (begin, _)) = spans.iloc[:2].iterrows()
        raise source.error(
            f"the logs share no time: '{one}' ends at {end:.12g} s, and '{other}' begins at "
            f"{begin:.12g} s. Put them on one clock."
        )
    form = "GPS log" if "latitude" in samples and "gap" not in samples else LOGS
    return assemble(samples, form, source)


def _name(path: Path, files: list[Path]) -> str:
    stems = [Path(file.name.removesuffix(".gz")).stem for file in files]
    stem = stems[files.index(path)]
    return (stem if stems.count(stem) == 1 else str(path)).encode(errors="replace").decode()


def _log(grid: Grid) -> pd.DataFrame:
    samples = None if grid.is_wide else long_samples(grid)
    if samples is not None and "vehicle" in samples:
        ids = set(samples.vehicle) - {""}
        samples = samples.assign(vehicle=min(ids, default="")) if len(ids) < 2 else None
    if samples is None:
        raise grid.source.error(
            "holds several vehicles, but several files or sheets are read as one for each car. "
            "Name this one alone."
        )
    return without_idle_radar(samples, grid.source)
