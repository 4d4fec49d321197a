"""The reproduction's report, with its sections on strings without adaptation."""

import pandas as pd

from ...measurement.frames import one_row, where
from ...measurement.probing import STEP_SIZE
from ...reports.kit import Link, Paragraph, Plot, Report, Section, Table
from . import adaptive_sections, gains
from .chart_figures import contour_figure, region_figure
from .claims import claims
from .examples import HOMOGENEOUS, MIXED, WAVE, Examples
from .gain_figures import homogeneous_figure, mixed_figure
from .published import DOI
from .regions import CONTOUR_CAR, DELAYED, UNDELAYED, Regions
from .setups import BRAKING, BRAKING_TIME, DEFAULT, FOLLOWERS, SPEED, STEP
from .study import AdaptiveAccStudy


def report(study: AdaptiveAccStudy) -> Report:
    return Report(
        title="Infrastructure-assisted adaptive ACC, reproduced in SUMO",
        lead=(
            f"Wang (2018, doi {DOI}) lets a roadside unit stabilise a string of vehicles under "
            "adaptive cruise control (ACC), by lengthening the time gap of one connected automated "
            f"vehicle (CAV) among them. Here the string drives in SUMO, at a {STEP:g} s step. "
            "“Theory” is the paper's closed forms, and “reference” a separate calculation from "
            "the continuous-time equations. Ek is follower k's gap error, and numbers in brackets "
            "are the paper's equations. The leader's manoeuvre and the example strings' "
            "parameters are our own choice, so we test what the paper's text says of each figure, "
            "and not the size of its curves."
        ),
        claims=claims(study),
        sections=[
            _charts(study.regions),
            _delay_and_lag(study.regions),
            _homogeneous(study.examples),
            _mixed(study.examples),
            *adaptive_sections.sections(study),
            _readings(),
        ],
    )


def _charts(regions: Regions) -> Section:
    areas = where(regions.areas, delay=DELAYED)
    guaranteed = areas["type_i_stable"] + areas["type_ii_stable"]
    table = pd.DataFrame(
        {
            "Time gap [s]": areas["time_gap"],
            "Type I stable": areas["type_i_stable"],
            "Type II stable": areas["type_ii_stable"],
            "Stable in fact": areas["exactly_stable"],
            "Share guaranteed [%]": 100 * guaranteed / areas["exactly_stable"],
        }
    )
    formats = dict(zip(table.columns, (".1f", ".2f", ".2f", ".2f", ".0f"), strict=True))
    odd = "".join(
        f" SUMO differs at ks = {point['ks']:g} and kv = {point['kv']:g}, where the largest gain "
        f"is {point['theory_peak_gain']:.4f} in theory and {point['sumo_peak_gain']:.4f} in SUMO."
        for point in regions.points.query("sumo_stable != theory_stable").to_dict("records")
    )
    blocks = [
        Paragraph(
            "Each vehicle commands u = kv (v_pred − v) + ks (gap − td v − s0), from measurements "
            "that are ξ old, and realises it with the lag τ. The colours are the paper's four "
            "regions, which follow from the coefficients A2, A4 and A6 of its bound (19). The "
            "black line is the exact boundary, from the gain itself. Each marker is one follower "
            f"in SUMO, whose leader's speed steps by {STEP_SIZE:g} m/s: it is stable if it settles "
            f"again and its spectrum nowhere exceeds the leader's.{odd}"
        ),
        Plot(
            "regions",
            region_figure(regions, DELAYED),
            f"The paper's Figure 1: string stability at ξ = τ = {DELAYED:g} s, for six time gaps "
            "of our choice. The string is stable inside the black line, which takes in part of "
            "the region that the paper calls Type II instability.",
        ),
        Table(table, "The areas of the stable regions in that figure, in 1/s³.", formats),
        Plot(
            "regions-without-delays",
            region_figure(regions, UNDELAYED),
            "The paper's Figure 2: the same without delay or lag. Here A2 > 0 is exact.",
        ),
    ]
    return Section("Stability charts", blocks)


def _delay_and_lag(regions: Regions) -> Section:
    car = CONTOUR_CAR
    caption = (
        f"The paper's Figure 3: one vehicle's gain over delay and lag, with ks = {car.ks:g} 1/s², "
        f"kv = {car.kv:g} 1/s and td = {car.time_gap:g} s. (a–c) The square root of the bound "
        "(19). (d–f) The gain itself; each circle is filled with the gain measured in SUMO, so "
        "it blends in where the two agree. Each column has its own scale."
    )
    return Section("Delay and lag", [Plot("delay-and-lag", contour_figure(regions), caption)])


def _homogeneous(examples: Examples) -> Section:
    pairs = ", ".join(f"({cars[0].ks:g}, {cars[0].kv:g})" for cars in HOMOGENEOUS.values())
    blocks = [
        Paragraph(
            f"The {FOLLOWERS} followers keep a {DEFAULT.time_gap:g} s gap at {SPEED:g} m/s, with "
            f"ξ = τ = {DELAYED:g} s. The paper describes its leader only by a step of braking and "
            f"one of acceleration. Ours brakes at {BRAKING:g} m/s² for {BRAKING_TIME:g} s, and "
            f"then regains its speed at the same rate. The gains (ks, kv) are ours too: {pairs}."
        ),
        Paragraph(
            f"Markers on gain curves come from a leader whose speed is a sine of "
            f"{gains.AMPLITUDE:g} m/s amplitude. Peaks and verdicts come from one step of that "
            f"size, as the ratio of two vehicles' spectra up to {gains.HIGHEST:g} rad/s; a gain "
            f"counts as above one from {1 + gains.RESOLUTION:g}. Neither uses the theory."
        ),
        Plot(
            "homogeneous",
            homogeneous_figure(examples),
            "The paper's Figure 4, a row for each string: the gain from one follower to the "
            "next, and accelerations and gap errors in SUMO. The rows have their own scales.",
        ),
    ]
    return Section("Homogeneous strings", blocks)


def _mixed(examples: Examples) -> Section:
    headings = ("ks [1/s²]", "kv [1/s]", "td [s]", "τ [s]", "ξ [s]")
    rows = []
    for name, cars in MIXED.items():
        for place, car in enumerate(cars, start=1):
            row = {"String": name.capitalize() if place == 1 else "", "Follower": place}
            row |= dict(zip(headings, car, strict=True))
            if place > 1:
                peak = one_row(examples.peaks, string=name, source=place - 1, target=place)
                row |= {"Peak, theory": peak["theory"], "Peak, SUMO": peak["sumo"]}
            rows.append(row)
    blocks = [
        Paragraph(
            "The paper's text gives no parameters for its mixed strings. We chose ours by the "
            "theory, one of each kind. The leader's speed is a sine of "
            f"{WAVE['amplitude']:g} m/s amplitude at {WAVE['omega']:g} rad/s. Unlike a speed "
            "gain, a gap-error gain between unequal vehicles need not tend to one for slow motion."
        ),
        Plot(
            "mixed",
            mixed_figure(examples),
            "The paper's Figures 5 (top), 6 and 7: gap-error gains in theory (lines) and SUMO "
            "(markers), and speeds and gap errors in SUMO.",
        ),
        Table(
            pd.DataFrame(rows),
            "The mixed strings, with the largest gain from the gap error of the follower ahead.",
            dict.fromkeys(headings, ".2f") | {"Peak, theory": ".3f", "Peak, SUMO": ".3f"},
        ),
    ]
    return Section("Mixed strings", blocks)


def _readings() -> Section:
    blocks = [
        Paragraph(
            "The right side of (19), and so of (39b) and (40b), bounds the squared gain. The z in "
            "(13) is a misprint. The product (36) starts from the gap error of a vehicle 0, which "
            "the leader does not have; Ek/E1 is (1/Gk − 1 − z td,k) / (1/G1 − 1 − z td,1) times "
            "G2 ⋯ Gk. We judge by that, and give the printed form beside it, with a vehicle 0 "
            "like the rest. The margin tests (42) and (44) are applied frequency by frequency."
        ),
        Paragraph(
            "The text leaves some settings open. Ours are the leader's speed and manoeuvre, a "
            "largest acceleration of 3 m/s², a vehicle downstream that gives the unit its "
            "warning, and how often a stochastic lag is drawn. None was fitted to a result."
        ),
        Paragraph(
            "'stringwise run rsu-exact' and 'stringwise run rsu-estimated' run the unit in closed "
            "loop, and --set rsu.command.time_gap=3 fixes its command as in the paper. The "
            "measurements behind the figures are in the folder tables/ beside this page."
        ),
        Link("The paper: Transportation Research Part C 91, 276–295", f"https://doi.org/{DOI}"),
    ]
    return Section("How the paper was read", blocks)
