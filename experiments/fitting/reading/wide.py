"""Tables with columns for each vehicle, as OpenACC publishes them."""

import re
from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd

from ....controllers.base import Array
from .grids import Grid
from .measurement import Measurement, assemble
from .ordering import by_number, note_order
from .source import Source
from .values import by_heading, from_zero, id_key


def read_wide(grid: Grid) -> Measurement:
    values, source = by_heading(grid), grid.source
    shared = {heading.role: column for heading, column in values.items() if not heading.label}
    time: Array = shared["time"]
    counts = Counter(heading.role for heading in values)
    moving = max(("speed", "position", "latitude"), key=lambda role: min(counts[role], 2))
    labels = {id_key(h.label): h.label for h in values if h.role == moving and h.label}
    source.check_size(len(time) * len(labels), len(labels))
    order = by_number(list(labels.values())) or list(labels.values())
    listed = _listed_vehicles(grid, labels, source)
    if listed:
        order = [str(number) for number in range(1, len(listed) + 1)]
    columns: list[dict[str, Array]] = [{} for _ in order]
    places = {id_key(label): place for place, label in enumerate(order)}
    for heading, column in values.items():
        if heading.label is None:
            continue
        behind = heading.role == "gap_behind"
        place = places.get(id_key(heading.label), len(order)) + behind
        if place < len(order):
            columns[place]["gap" if behind else heading.role] = column
        else:
            source.note(f"'{heading.text}' belongs to no vehicle with a speed, and is not used.")
    roles = {role for own in columns for role in own}
    if not roles & {"gap", "position"} and not {"latitude", "longitude"} <= roles:
        raise source.error(
            "there are no columns of gaps or of positions. Name them with a * for the vehicle, "
            "as in --column 'gap=distance_*'."
        )
    front, tail = (own.get("gap", time * np.nan) for own in (columns[0], columns[-1]))
    if np.isnan(tail).all() and not np.isnan(front).all():
        raise source.error(
            f"the first vehicle, {order[0]}, has a gap and the last has none. If each gap is "
            "that to the vehicle behind, name them with --column 'gap_behind=NAME*'; if the "
            "leader comes last, number the vehicles from the front."
        )
    order = listed or order
    frames = [
        pd.DataFrame({**shared, "vehicle": name, "line": grid.lines, **own})
        for name, own in zip(order, columns, strict=True)
        if moving in own or "speed" in own
    ]
    samples = from_zero(pd.concat(frames, ignore_index=True))
    if "gap" not in roles:
        return assemble(samples, "wide table", source)
    if not listed:
        note_order(order, source)
    first = order[-1] if source.circumference and not np.isnan(front).all() else ""
    ahead = {behind: name for name, behind in pairwise([first, *order])}
    samples = samples.assign(predecessor=samples.vehicle.map(ahead))
    return assemble(samples, "OpenACC" if listed else "wide table", source, order)


def _listed_vehicles(grid: Grid, labels: dict[str, str], source: Source) -> list[str]:
    """The cars that an OpenACC file lists above its header."""
    rows = ([cell for cell in row if cell] for row in grid.above)
    facts = {re.sub(r"[\W_]", "", row[0].casefold()): row[1:] for row in rows}
    listed = facts.get("vehicleorder")
    if not listed:
        return []
    if not labels.keys() <= {str(number + 1) for number in range(len(listed))}:
        raise source.error(
            f"Vehicle_order lists {len(listed)} cars, but there are speeds of "
            f"{', '.join(labels.values())}. Complete the list."
        )
    if facts.get("acc") == ["0"]:
        source.note("The file says that people drove (ACC 0). The law only approximates them.")
    return [
        f"{name} ({place})" if listed.count(name) > 1 else name
        for place, name in enumerate(listed, 1)
    ]
