"""The reproduction's report: how each result was measured, with its figures and tables."""

import pandas as pd

from ...measurement.frames import one_row, where
from ...reports.kit import Link, Notice, Paragraph, Plot, Report, Section, Table, format_value
from ...runs.metrics.vt_micro import ACCELERATION_RANGE, SPEED_RANGE
from . import rings, stability
from .claims import VT_MICRO_TOLERANCE, claims
from .curve_figures import diagram_figure, gain_figure, smallest_gap_figure
from .published import DC, DOI, LAWS, ORIGINAL, PAPER_TABLE, ROWS, TITLES
from .run_figures import SPANS, brake_figure, merge_figure, ring_figure, settle_figure
from .runs import BAND, BANDS, SEEDS, Runs
from .study import DcCaccStudy

#: Heading, factor and format of Table 3's measures.
_MAIN = {
    "mean_speed": ("Speed [m/s]", 1, ".2f"),
    "sigma_a": ("100 σ̄a [1/s]", 100, ".3f"),
    "fuel_l_per_km": ("Fuel [L/km]", 1, ".3f"),
}
_EMISSIONS = {
    "hc_g_per_km": ("HC [g/km]", 1, ".2f"),
    "co_g_per_km": ("CO [g/km]", 1, ".2f"),
    "nox_g_per_km": ("NOx [g/km]", 1, ".2f"),
}
_SOURCES = {"paper": "paper", "reference": "reference", "sumo": "SUMO"}


def report(study: DcCaccStudy) -> Report:
    return Report(
        title="Delay-compensating CACC, reproduced in SUMO",
        lead=(
            f"Zhang, Bai, Hu and Wang (2020, doi {DOI}) propose DC-CACC, a cooperative adaptive "
            "cruise control that stays string stable at a time gap as short as the "
            "vehicle-to-vehicle (V2V) delay. Here it and the original CACC drive vehicles in "
            "SUMO. “Theory” is the paper's closed forms, and “reference” a separate calculation "
            "from the continuous-time equations, without SUMO."
        ),
        claims=claims(study),
        sections=[
            _stability(study.stability),
            _diagram(study.diagram),
            _settling(study.runs),
            _braking(study.runs),
            _merging(study.runs),
            _ring(study.runs),
            _measures(study.runs),
            _readings(),
        ],
    )


def _stability(measured: stability.Stability) -> Section:
    gains = ", ".join(f"{name} = {value:g}" for name, value in stability.GAINS.items())
    search, omegas = stability.SEARCH_RANGE, stability.SEARCH_OMEGAS
    step = stability.STEPS[stability.DELAY]
    headings = {
        "delay": ("V2V delay [s]", ".2f"),
        "step": ("Step [s]", ".2f"),
        "paper": ("Paper [s]", ".2f"),
        "reference": ("Reference [s]", ".3f"),
        "theory": ("Theory [s]", ".5f"),
        "largest_unstable": ("SUMO, unstable at [s]", ".5f"),
        "smallest_stable": ("SUMO, stable at [s]", ".5f"),
    }
    gaps = measured.smallest_gaps
    shown = {heading: gaps[column] for column, (heading, _) in headings.items()}
    blocks = [
        Paragraph(
            f"The leader's speed is a sine of {stability.AMPLITUDE:g} m/s amplitude. Once the "
            "start has died away, a sine is fitted to each follower's speed, and the gain is the "
            "ratio of amplitudes from one follower to the next. As in the paper's Figure 2, "
            f"{gains}, the actuator lag is {stability.ACTUATOR_LAG:g} s, and there is no sensor "
            "delay."
        ),
        Paragraph(
            "The search for the smallest stable gap makes no use of the theory. For each law and "
            f"delay it starts from {search.low:g} to {search.high:g} s, and narrows that range "
            f"{stability.SEARCH_ROUNDS} times by trying {stability.SEARCH_POINTS} gaps at "
            f"{len(omegas)} frequencies from {min(omegas):g} to {max(omegas):g} rad/s. A gap is "
            "stable if no gain exceeds one by more than an allowance for numerical error, which "
            f"is {stability.gain_margin(step):.5f} at a {step:g} s step and falls with the "
            "step's square. DC-CACC's g2 is the delay, or the whole gap where that is shorter."
        ),
        Notice(
            "A message that is less than a step old has to be extrapolated. So delays below the "
            f"paper's {step:g} s step are simulated at a finer one, as are those that are no "
            "multiple of it. The table gives the step of each point.",
            "Time step",
        ),
        Plot(
            "smallest-gap",
            smallest_gap_figure(measured),
            "The paper's Figure 2. (a) The smallest string-stable time gap against the V2V delay. "
            "(b) The points' distance from theory, set slightly apart; a bar spans from the "
            "largest gap found unstable to the smallest found stable.",
        ),
        Table(
            pd.DataFrame({"Law": gaps["law"].map(TITLES.get), **shown}),
            "The smallest string-stable gap. SUMO's value is the middle of the last two columns.",
            dict(headings.values()),
        ),
        Plot(
            "gain",
            gain_figure(measured),
            f"(a, b) The gain from one follower to the next at a {stability.DELAY:g} s V2V delay: "
            f"lines are the transfer function, and markers SUMO at a {step:g} s step. A string is "
            "unstable where the gain exceeds one. (c, d) The markers' relative error.",
        ),
    ]
    return Section("String stability", blocks)


def _diagram(diagram: rings.Diagram) -> Section:
    points = diagram.points
    gaps = {law: one_row(diagram.limits, law=law)["time_gap"] for law in LAWS}
    blocks = [
        Paragraph(
            f"Each point is a ring of {rings.VEHICLES} vehicles, with the settings of the paper's "
            "fourth experiment. A ring that started in equilibrium would only echo the theory, so "
            "positions and speeds start off it at random, and up to "
            f"{rings.CUT_IN_DENSITY:g} veh/km, where there is room, the last vehicle cuts in. The "
            f"speed is the mean over the last {rings.SETTLED_SPAN:g} of {rings.DURATION:g} s, in "
            f"which no ring's speeds vary by more than {points['speed_range'].max():.4f} m/s. "
            "Flow is speed times density."
        ),
        Paragraph(
            f"A further {sum(points['round'] > 0)} rings close in on the critical "
            f"density, at which the speed falls {rings.FREE_FLOW_BAND:g} m/s below the limit. "
            "Capacity is the highest flow on any ring. The two laws differ here only through "
            "their time gaps, which the paper chooses for similar string stability."
        ),
        Plot(
            "fundamental-diagram",
            diagram_figure(diagram),
            f"The paper's Figure 3: (a) flow and (b) speed against density, for DC-CACC at a "
            f"{gaps[DC]:.1f} s gap and the original at {gaps[ORIGINAL]:.1f} s. Of the further "
            "rings, only the one with the highest flow is shown.",
        ),
    ]
    return Section("Fundamental diagram", blocks)


def _settling(runs: Runs) -> Section:
    rows = []
    for band in BANDS:
        dc, original = (where(runs.settling, law=law, band=band)["time"].to_numpy() for law in LAWS)
        rows.append(
            {
                "Band [m/s]": f"±{band:g}",
                "DC-CACC [s]": f"{dc.mean():.1f} ± {dc.std(ddof=1):.1f}",
                "Original CACC [s]": f"{original.mean():.1f} ± {original.std(ddof=1):.1f}",
                "Draws in which DC-CACC is faster": f"{(dc < original).sum()} of {len(dc)}",
            }
        )
    scenario = runs.scenarios["settle", DC]
    first = {
        law: one_row(runs.settling, law=law, band=BAND, seed=scenario.seed)["time"] for law in LAWS
    }
    blocks = [
        Paragraph(
            f"Each follower starts up to {scenario.initial.position_spread:g} m and "
            f"{scenario.initial.speed_spread:g} m/s from equilibrium. The paper shows one random "
            f"draw; here both laws meet the same {SEEDS}. The string has settled when all speeds "
            "stay within a band around the leader's. Which law gets there first depends on the "
            f"draw and the band: in the figure's draw, DC-CACC is within {BAND:g} m/s after "
            f"{first[DC]:.1f} s and the original after {first[ORIGINAL]:.1f} s."
        ),
        Plot(
            "settling",
            settle_figure(runs),
            "The paper's Figure 6: (a, b) speed and (c, d) acceleration in the first draw. "
            f"Vehicle 0 leads. {_shown(runs, 'settle')}",
        ),
        Table(
            pd.DataFrame(rows),
            f"Settling time, as the mean and standard deviation of {SEEDS} draws.",
            dict.fromkeys(list(rows[0])[1:], "s"),
        ),
    ]
    return Section("Experiment 1: a disturbed string settles", blocks)


def _braking(runs: Runs) -> Section:
    dc, original = (_hardest(runs, "brake", law) for law in LAWS)
    lowest = min(where(runs.vehicles, experiment="brake")["min_speed"])
    blocks = [
        Paragraph(
            "The leader brakes from 30 to 5 m/s at 1 m/s². The hardest braking behind it is "
            f"{dc:.3f} m/s² under DC-CACC and {original:.3f} m/s² under the original. A "
            "speed's rebound is its largest rise above its lowest value so far. The oscillation "
            f"is small: under neither law does any speed fall below {lowest:.2f} m/s."
        ),
        Plot(
            "braking",
            brake_figure(runs),
            "The paper's Figure 7: (a, b) spacing, bumper to bumper; (c, d) own speed less the "
            f"predecessor's; (e, f) speed; (g, h) acceleration. {_shown(runs, 'brake')}",
        ),
    ]
    return Section("Experiment 2: the leader brakes", blocks)


def _merging(runs: Runs) -> Section:
    dc, original = (_hardest(runs, "merge", law) for law in LAWS)
    blocks = [
        Paragraph(
            "Vehicles 1 and 2 change from the on-ramp into a string that is spaced 35 m front to "
            "front. That is the original's equilibrium at its 1.0 s gap, so every vehicle has to "
            "fall back. At 0.6 s DC-CACC has room to spare, which absorbs the disturbance. The "
            f"hardest braking is {dc:.2f} m/s² under DC-CACC and {original:.2f} m/s² under the "
            f"original. The claims count a vehicle as slowed while it is over {BAND:g} m/s below "
            "the leader's speed."
        ),
        Plot(
            "merging",
            merge_figure(runs),
            "The paper's Figure 8: (a, b) position from the leader's at the merge, coloured by "
            f"speed, and (c, d) acceleration. Time starts at the merge. {_shown(runs, 'merge')}",
        ),
    ]
    return Section("Experiment 3: two vehicles merge", blocks)


def _ring(runs: Runs) -> Section:
    dc, original = (one_row(runs.ring_speeds, law=law) for law in LAWS)
    blocks = [
        Paragraph(
            "A 22nd vehicle cuts in on a 230 m ring, which raises the density to "
            f"{dc['density']:.2f} veh/km. The mean speed falls from {dc['initial_speed']:.2f} to "
            f"{dc['speed']:.2f} m/s under DC-CACC, and from {original['initial_speed']:.2f} to "
            f"{original['speed']:.2f} m/s under the original. The final values are means over the "
            f"last {rings.SETTLED_SPAN:g} s, in which the fading wave still spans "
            f"{dc['speed_range']:.2f} and {original['speed_range']:.2f} m/s."
        ),
        Plot(
            "ring",
            ring_figure(runs),
            "The paper's Figure 9: (a, b) speed and (c, d) acceleration. Vehicle 22 cuts in ahead "
            "of vehicle 1 at time zero.",
        ),
    ]
    return Section("Experiment 4: a cut-in on a ring", blocks)


def _measures(runs: Runs) -> Section:
    main, main_formats = _side_by_side(runs, _MAIN)
    emissions, formats = _side_by_side(runs, _EMISSIONS)
    share = "Samples clamped [%]"
    emissions[share] = [
        100 * where(runs.metrics, experiment=experiment, law=law)["clamped_share"].mean()
        for experiment, law in PAPER_TABLE
    ]
    low, high = (format_value(limit, "+.2f") for limit in ACCELERATION_RANGE)
    blocks = [
        Paragraph(
            f"In row 1, SUMO and the reference give means of {SEEDS} draws, and the paper one "
            "draw. The other rows are single runs, whose actuator lags and sensor delays are "
            "drawn at random. σ̄a is the paper's equation 18: the vehicles' mean RMS acceleration "
            "over their mean speed."
        ),
        Table(main, "The paper's Table 3: mobility, driving stability and fuel.", main_formats),
        Notice(
            "Fuel and emissions come from VT-Micro (Ahn, Rakha, Trani and Van Aerde 2002, "
            "doi 10.1061/(ASCE)0733-947X(2002)128:2(182)), a polynomial fit that explodes outside "
            "its data. Its inputs are therefore clamped, to "
            f"accelerations from {low} to {high} m/s² and speeds up to {SPEED_RANGE[1]:.1f} m/s. "
            "The last column below gives the share of samples that this changed. The paper "
            "states neither a clamp nor its coefficients. Emissions are held to "
            f"{100 * VT_MICRO_TOLERANCE:g} % of the paper's, as fuel is.",
            "VT-Micro",
        ),
        Table(emissions, "The paper's Table 3: emissions.", formats | {share: ".2f"}),
    ]
    return Section("Measures of effectiveness", blocks)


def _readings() -> Section:
    blocks = [
        Paragraph(
            "Two misprints are corrected. The vehicle is G(s) = 1 / (s² (τe s + 1)), as follows "
            "from the paper's equation 1; the printed form does not give its Figure 2. Lemma 1's "
            "condition holds the actuator lag τe, as in its proof. Also, the length L in Remark 1 "
            "must include the standstill distance to give the paper's ring speeds."
        ),
        Paragraph(
            "The paper leaves some settings open. The sensor delay applies to every on-board "
            "measurement. In experiment 1, followers may exceed 30 m/s. In experiment 2, the "
            "leader starts braking at 37.5 s. In experiment 3, the two vehicles split the first "
            "spacing in three, and a cruise term caps the command at the speed limit. In "
            "experiment 4, the vehicle enters mid-gap at the others' speed. These readings were "
            "chosen because they reproduce Table 3, so agreement with that table is not wholly "
            "independent; the time of braking, above all, sets the mean speed of row 2."
        ),
        Paragraph(
            "The eight runs are built-in scenarios: 'stringwise show merge-dc-cacc' prints one, "
            "and 'stringwise run merge-dc-cacc' runs it. The numbers behind every figure are in "
            "the folder tables/ beside this page."
        ),
        Link(
            "The paper: Transportation Research Record 2674(8), 638–652", f"https://doi.org/{DOI}"
        ),
    ]
    return Section("How the paper was read", blocks)


def _side_by_side(
    runs: Runs, measures: dict[str, tuple[str, int, str]]
) -> tuple[pd.DataFrame, dict[str, str]]:
    """A row for each run, and a column for each measure and source; and the columns' formats."""
    rows = where(runs.table, measure=next(iter(measures)))
    columns: dict[str, object] = {
        "Row": [f"{ROWS[experiment]} {experiment}" for experiment in rows["experiment"]],
        "Law": [TITLES[law].removesuffix(" CACC") for law in rows["law"]],
    }
    formats = {}
    for measure, (heading, factor, spec) in measures.items():
        cells = where(runs.table, measure=measure)
        for source, name in _SOURCES.items():
            if any(cells[source].notna()):
                columns[f"{heading}, {name}"] = factor * cells[source].to_numpy()
                formats[f"{heading}, {name}"] = spec
    return pd.DataFrame(columns), formats


def _hardest(runs: Runs, experiment: str, law: str) -> float:
    return -one_row(runs.metrics, experiment=experiment, law=law)["min_acceleration"]


def _shown(runs: Runs, experiment: str) -> str:
    start, end = SPANS[experiment]
    return f"Shown are {start} to {end} s of {runs.scenarios[experiment, DC].duration:g} s."
