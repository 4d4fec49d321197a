"""The scenario's [record] table. Metrics always cover every vehicle and step."""

from collections.abc import Iterable
from fnmatch import fnmatchcase

from pydantic import Field

from ...coupling.settings.fields import Table
from ...coupling.settings.vehicles import Names


class Record(Table):
    """What goes into trajectories.parquet. `vehicles` holds ids, or patterns such as "v1*"."""

    interval: float | None = Field(default=None, gt=0)
    vehicles: Names | None = None

    def chosen(self, names: Iterable[str]) -> list[bool]:
        exact = set(self.vehicles or ())
        patterns = [name for name in exact if "*" in name or "?" in name]
        return [
            self.vehicles is None or name in exact or any(fnmatchcase(name, p) for p in patterns)
            for name in names
        ]
