"""The scenario's [record] table. Metrics always cover every vehicle and step."""

from collections.abc import Iterable

from pydantic import Field

from ...coupling.settings.fields import Table, matcher
from ...coupling.settings.vehicles import Names


class Record(Table):
    """What goes into trajectories.parquet. `vehicles` holds ids, or patterns such as "v1*"."""

    interval: float | None = Field(default=None, gt=0)
    vehicles: Names | None = None

    def chosen(self, names: Iterable[str]) -> list[bool]:
        return list(map(matcher(self.vehicles), names))
