"""What only the page shows, rearranged from the findings."""

import pandas as pd

from ...measurement.frames import one_row, where
from ..definition import Findings
from .adaptation import BY_MISMATCH, PLACES
from .closed_loop import PARAMETERS
from .examples import MIXED
from .regions import DELAYED
from .thresholds import CASES, CRITERIA


def areas(found: Findings) -> pd.DataFrame:
    own = where(found["region-areas"], delay=DELAYED)
    guaranteed = own["type_i_stable"] + own["type_ii_stable"]
    return own.assign(share=100 * guaranteed / own["exactly_stable"])


def mixed(found: Findings) -> pd.DataFrame:
    rows = []
    for name, (head, *others) in MIXED.items():
        rows.append({"string": name.capitalize(), "target": 1, **head._asdict()})
        for place, car in enumerate(others, start=2):
            peak = one_row(found["mixed-peaks"], string=name, source=place - 1, target=place)
            rows.append({**peak, "string": "", **car._asdict()})
    return pd.DataFrame(rows)


def margins(found: Findings) -> pd.DataFrame:
    own = found["margins"]
    names = [CASES[case] for case in zip(own["position"], own["time_gap"], strict=True)]
    return own.assign(cav=names, form=own["criterion"].map(CRITERIA))


def positions(found: Findings) -> pd.DataFrame:
    return pd.DataFrame({"cav": name, **found["trial-results"][t]} for name, t in PLACES.items())


def mismatches(found: Findings) -> pd.DataFrame:
    def span(rows: list[dict[str, float]], column: str) -> str:
        values = [row[column] for row in rows]
        return f"{min(values):.2f} to {max(values):.2f}"

    rows, results = [], found["trial-results"]
    for mismatch, trials in BY_MISMATCH.items():
        adapted, plain = [results[t] for t in trials], [results[t.unadapted] for t in trials]
        spans = span(adapted, "first_error"), span(adapted, "tail_error"), span(plain, "tail_error")
        rows.append((mismatch.label.capitalize(), *spans, sum(row["collisions"] for row in plain)))
    return pd.DataFrame(rows, columns=["mismatch", "first", "tail", "plain", "collisions"])


def largest_errors(found: Findings, variant: str) -> str:
    """Of the estimates of each of `PARAMETERS`."""
    own = found["estimates"].query(f"variant == {variant!r}").set_index("parameter")
    ks, kv, time_gap = (own.loc[name, "relative_error"].abs().max() for name in PARAMETERS)
    return f"{100 * ks:.1f} %, {100 * kv:.1f} % and {100 * time_gap:.1f} %"
