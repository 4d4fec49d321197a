"""The reproduction's report: how each result was measured, with its figures and tables."""

from collections.abc import Mapping
from dataclasses import asdict

import pandas as pd

from ...measurement.frames import one_row, where
from ...measurement.probing import STEP_SIZE
from ...reports.kit import Link, Notice, Paragraph, Plot, Report, Section, Table
from . import constant_follower, histories
from .chart_figures import delay_figure, full_chart_figure, hayes_figure, kappa_figure
from .claims import claims
from .modes import FIT_FROM
from .panels import Panels
from .published import DOI, REFERENCE
from .response_figures import accuracy_figure, points_figure
from .responses import OMEGAS, STEPS, Responses
from .rings import CRUISING, GUIDED, HUMANS, LATE, Rings
from .run_figures import RUNAWAY_SPAN, history_figure, ring_figure, steady_speed_figure
from .setups import DELAYED, DURATION, SPEED, STEP, TINY, UNDELAYED
from .study import GuidedAvStudy
from .tuning import AROUND

_DELAYS = f"τ = {DELAYED.reaction_time:g} s and σ = {DELAYED.av_delay:g} s"
_DELAY_COLUMNS = {"reaction_time": ("τ [s]", ".1f"), "av_delay": ("σ [s]", ".1f")}
_RING_NAMES = {HUMANS: "Human drivers", GUIDED: "With guided AVs", CRUISING: "AVs that only cruise"}


def report(study: GuidedAvStudy) -> Report:
    return Report(
        title="Guided control of a human driver, reproduced in SUMO",
        lead=(
            f"Szaksz, Orosz and Stépán (2023, doi {DOI}) let an automated vehicle (AV) guide the "
            "human driver behind it. A cruise gain draws the AV to a reference speed, and a "
            "backward gain to the driver's speed; σ is the AV's delay and τ the driver's reaction "
            f"time. Here both drive in SUMO, at a {STEP:g} s step unless another is named. "
            "“Theory” is linear theory with exact delays, and “reference” a separate calculation "
            "from the paper's equations. The delays and the points A to J, given as (backward "
            "gain, cruise gain) in 1/s, are our own choice."
        ),
        claims=claims(study),
        sections=[
            _charts(study.panels),
            _points(study.responses),
            _histories(study),
            _constant_follower(study),
            _recommendations(study.recommendations),
            _rings(study.rings),
            _readings(),
        ],
    )


def _charts(panels: Panels) -> Section:
    counts = {
        "kappa": ("κ [1/s]", ".2f"),
        **_DELAY_COLUMNS,
        "points": ("Points", "d"),
        "agreeing": ("Agree", "d"),
        "interior": ("Points off the boundaries", "d"),
        "interior_agreeing": ("Of those, agree", "d"),
    }
    agreement = pd.DataFrame(asdict(pair) | chart.counts for pair, chart in panels.charts.items())
    blocks = [
        Notice(
            f"The driver is the paper's: α = {UNDELAYED.alpha:g}, β = {UNDELAYED.beta:g} and "
            f"κ = {UNDELAYED.kappa:g} 1/s. The paper's text gives neither the delays, nor the "
            "other values of κ, nor the coordinates of its points. We chose them, with A to F of "
            "the kinds that its Figure 2 describes, so the figures here are counterparts of the "
            "paper's and not copies.",
            "Our choices",
        ),
        Paragraph(
            "Each chart has three independent layers. The curves are the paper's closed forms. The "
            "shading is the general theory, which linearises the very laws that drive in SUMO, on "
            "a grid four times as fine as the markers'. Each marker is a pair on a road of its own "
            f"in SUMO, at {SPEED:g} m/s, whose reference speed steps by {STEP_SIZE:g} m/s. A pair "
            "that settles again is plant stable. It is string stable if, in addition, the "
            "spectrum of the driver's speed nowhere exceeds the reference's."
        ),
        Plot(
            "chart-undelayed",
            full_chart_figure(panels, UNDELAYED),
            "The chart of the paper's Figure 2, without delays. Of the ω > 0 string boundary, "
            "only the part that bounds the string-stable region is drawn.",
        ),
        Plot(
            "charts-kappa",
            kappa_figure(panels),
            "The paper's Figure 3: the slope κ of the driver's range policy, without delays. In "
            "(b), κ = α + β and the ω = 0 boundary is two straight lines. (c) repeats the chart "
            "above, with every third point.",
        ),
        Plot(
            "chart-delayed",
            full_chart_figure(panels, DELAYED),
            f"A panel of the paper's Figure 4, at {_DELAYS}. The plant-stable region goes on "
            "above the chart.",
        ),
        Plot(
            "charts-delays",
            delay_figure(panels),
            "The paper's Figure 4: the driver's reaction time τ doubles from left to right, and "
            "the AV's delay σ from top to bottom. (b) repeats the chart above, with every second "
            "point.",
        ),
        _table(
            agreement.sort_values(["av_delay", "reaction_time", "kappa"]),
            counts,
            "Where SUMO gives the theory's verdict. A point is off the boundaries if theory gives "
            "its eight neighbours the same verdict.",
        ),
    ]
    return Section("Stability charts", blocks)


def _points(responses: Responses) -> Section:
    rates = responses.points.set_index("point").loc[list(REFERENCE), ["rate"]]
    columns = {"point": ("Point", ""), "rate": ("Theory", ".5f")}
    for step in STEPS:
        rates[str(step)] = where(responses.rates, step=step).set_index("point")["rate"]
        columns[str(step)] = (f"SUMO, {step:g} s step", ".5f")
    blocks = [
        Paragraph(
            f"To find the roots in SUMO, the reference speed makes a pulse of {TINY:g} m/s, and a "
            f"sum of exponentials is fitted to both speeds from {FIT_FROM:g} to {DURATION:g} s. "
            "The fit is a matrix pencil, which is told nothing of the model, not even the number "
            "of roots. A root far to the left has faded by then, and is missed or misplaced."
        ),
        Paragraph(
            f"To find a gain, the reference speed is a sine of {TINY:g} m/s, and a sine is fitted "
            "to the driver's speed together with those exponentials. That gives a gain at unstable "
            "points too, although the growing motion would soon bury it. Where the gain is largest "
            f"as ω → 0, SUMO's value is the one at {min(OMEGAS):g} rad/s."
        ),
        Plot(
            "points-undelayed",
            points_figure(responses, UNDELAYED),
            "The small panels of the paper's Figure 2: the roots above the gain, for each point. "
            "B lies beyond the ω > 0 string boundary and C beyond the ω = 0 one; D and F lie "
            "beyond the Hopf boundary and E beyond the static one. A gain below one proves nothing "
            "without plant stability: at F, and at our E, the pair is unstable all the same.",
        ),
        Plot(
            "points-delayed",
            points_figure(responses, DELAYED),
            f"The same at {_DELAYS}. Only the rightmost of infinitely many roots are in view. J "
            "lies just beyond the Hopf boundary.",
        ),
        Plot(
            "accuracy",
            accuracy_figure(responses),
            f"SUMO's relative error, with the claims' tolerances dashed. (a) The gain at a "
            f"{STEP:g} s step. (b) The real part of the rightmost root against the step. I and J "
            "oscillate at nearly the same frequency and have similar absolute errors, but "
            "J's rate is so near zero that this is a large share of it. The smallest errors are "
            "the fit's rather than the step's.",
        ),
        _table(rates.reset_index(), columns, "The real part of the rightmost root, in 1/s."),
    ]
    return Section("Roots and gains", blocks)


def _histories(study: GuidedAvStudy) -> Section:
    plot = Plot(
        "histories",
        history_figure(study.histories, study.responses.points),
        f"The reference speed rises by {histories.CHANGE:g} m/s between {histories.START:g} and "
        f"{histories.END:g} s. Above without delays, below at {_DELAYS}. F is shown for "
        f"{RUNAWAY_SPAN:g} s only: it runs away, and at the end leaves linear theory, in which "
        "vehicles brake without limit and can reverse.",
    )
    return Section("Time histories", [plot])


def _constant_follower(study: GuidedAvStudy) -> Section:
    search, shares = constant_follower.SEARCH_RANGE, study.panels.shares().query("av_delay > 0")
    theory, sumo = (where(shares, source=source) for source in ("theory", "sumo"))
    within = theory.assign(
        theory=100 * theory["within_hayes"].to_numpy(), sumo=100 * sumo["within_hayes"].to_numpy()
    )
    blocks = [
        Paragraph(
            "A driver with both gains at zero holds a constant speed, and the AV ahead then obeys "
            "the Hayes equation. The search for its limits makes no use of the theory. With one "
            f"gain held, it starts from {search.low:g} to {search.high:g} 1/s for the sum of the "
            "gains (upper limit) or the size of a negative backward gain (lower limit), and "
            f"narrows that range {constant_follower.SEARCH_ROUNDS} times by trying whether a pulse "
            f"grows at {constant_follower.SEARCH_POINTS} values."
        ),
        Plot(
            "hayes",
            hayes_figure(study.panels, study.follower),
            "The paper's Figure 5: plant stability of the pair, and of the AV ahead of a follower "
            "at constant speed. The upper limits meet where the backward gain is zero.",
        ),
        _table(
            within,
            _DELAY_COLUMNS | {"theory": ("Theory [%]", ".0f"), "sumo": ("SUMO [%]", ".0f")},
            "Of each chart's points with positive gains that equation 41 allows, the share at "
            "which the pair is plant stable.",
        ),
        Plot(
            "steady-speed",
            steady_speed_figure(study.follower),
            f"The reference speed rises to {constant_follower.REFERENCE_SPEED:g} m/s while the "
            f"follower holds {SPEED:g} m/s, at a cruise gain of {constant_follower.CRUISE_GAIN:g} "
            f"1/s and σ = {DELAYED.av_delay:g} s. (a) The AV's speed in SUMO, and (b) its final "
            "value against the backward gain, in the same colours.",
        ),
    ]
    return Section("A follower at constant speed", blocks)


def _recommendations(found: pd.DataFrame) -> Section:
    columns = _DELAY_COLUMNS | {
        "backward_gain": ("Backward gain [1/s]", ".3f"),
        "cruise_gain": ("Cruise gain [1/s]", ".3f"),
        "decay_rate": ("Decay rate, theory [1/s]", ".3f"),
        "sumo_decay_rate": ("Decay rate, SUMO [1/s]", ".3f"),
        "stable": ("String stable in SUMO", "s"),
    }
    counts = zip(found["string_stable_trials"], found["trials"], strict=True)
    blocks = [
        Paragraph(
            "stringwise.theory.guided.recommend_gains searches the closed forms for the "
            f"string-stable gains that keep {found['margin'].max():g} 1/s from every boundary, and "
            f"of those takes the fastest to settle. SUMO tries these gains, and {AROUND} more on "
            "the circle of that radius around them."
        ),
        _table(
            found.assign(stable=[f"{stable} of {tried}" for stable, tried in counts]),
            columns,
            "Recommended gains for the paper's driver.",
        ),
    ]
    return Section("Recommended gains", blocks)


def _rings(rings: Rings) -> Section:
    humans, guided, cruising = (one_row(rings.summary, ring=ring) for ring in _RING_NAMES)
    scenario = rings.scenarios[HUMANS]
    drivers = scenario.vehicles[0]
    columns = {
        "ring": ("Ring", ""),
        "theory_rate": ("Rightmost root, Re s [1/s]", "+.4f"),
        "mean_speed": ("Mean speed [m/s]", ".2f"),
        "late_mean_speed": ("Late mean speed [m/s]", ".2f"),
        "fuel_l_per_km": ("Fuel [L/km]", ".3f"),
        "late_fuel_l_per_km": ("Late fuel [L/km]", ".3f"),
        "min_gap": ("Smallest gap [m]", ".2f"),
        "collisions": ("Collisions", "d"),
    }
    blocks = [
        Paragraph(
            f"The paper studies one pair. Here {drivers.count} of its drivers, with a reaction "
            f"time of {drivers.sensor_delay:g} s and a standstill gap of "
            f"{drivers.params['standstill']:g} m, start on a ring in equilibrium but for up to "
            f"{scenario.initial.speed_spread:g} m/s. In the twin, two of them are guided AVs. In "
            f"the last {LATE:g} s the human drivers go at {_speeds(humans)}, and stand still "
            f"{100 * humans['late_stopped_share']:.0f} % of the time. With the AVs, all go at "
            f"{_speeds(guided)}; fuel per kilometre is then "
            f"{_against(guided, humans, 'late_fuel_l_per_km')}, and "
            f"the mean speed {_against(guided, humans, 'late_mean_speed')}."
        ),
        Plot(
            "rings",
            ring_figure(rings),
            f"(a, b) All paths in the last {LATE:g} s, coloured by speed; the AVs' are "
            "thicker. (c, d) The speeds over the whole run.",
        ),
        _table(
            rings.summary.replace({"ring": _RING_NAMES}),
            columns,
            f"Over the whole {scenario.duration:g} s, and “late” over the last {LATE:g} s. Fuel is "
            f"by VT-Micro, whose range {100 * humans['clamped_share']:.0f} % of the human ring's "
            "samples exceed; they are clamped to it.",
        ),
        Notice(
            "The AVs do not follow the vehicle ahead, so they cut the ring into two open strings, "
            "and their reference speed is set to the one at which everybody fits. With the "
            "backward gain at zero, in the table's last row, all end at "
            f"{_speeds(cruising)}: this ring "
            "is no evidence for looking backward. Waves can raise the mean speed in this model, "
            "because the range policy asks for no less than zero at gaps below the standstill "
            "gap, and the room saved there speeds up the others. Nor is it tested whether the AVs "
            "dissolve a wave that has already formed.",
            "What the ring does not show",
        ),
    ]
    return Section("Beyond the paper: a ring", blocks)


def _readings() -> Section:
    blocks = [
        Paragraph(
            "One misprint is corrected: equation 31 must hold −Ω² ((α + β)² − 2ακ cos Ωτ). With "
            "the printed plus sign it does not reduce to equation 12 without delays. Also, the "
            "ω = 0 string boundary, which the paper calls two parabolas, is a hyperbola unless "
            "β = κ."
        ),
        Paragraph(
            "The paper does not give the range policy's shape; here it is a straight line of "
            "slope κ. As in its equation 26, σ delays the speeds that the AV measures and not its "
            "reference speed, and neither vehicle has an actuator lag. The paper omits its "
            "expression for the ω > 0 string boundary; here each frequency gives a quartic, whose "
            "real roots are the boundary's points."
        ),
        Paragraph(
            "The runs derive from the built-in scenarios guided-pair, ring-humans and ring-guided: "
            "'stringwise show guided-pair' prints one, and 'stringwise run guided-pair' runs it. "
            "The numbers behind the figures are in the folder tables/ beside this page."
        ),
        Link("The paper: IFAC-PapersOnLine 56(2), 899–904", f"https://doi.org/{DOI}"),
    ]
    return Section("How the paper was read", blocks)


def _table(frame: pd.DataFrame, columns: Mapping[str, tuple[str, str]], caption: str) -> Table:
    """`columns` gives the heading and the format of each column that is shown."""
    shown = {heading: frame[column].to_numpy() for column, (heading, _) in columns.items()}
    return Table(pd.DataFrame(shown), caption, dict(columns.values()))


def _speeds(ring: Mapping[str, float]) -> str:
    low, high = (f"{ring[end]:.2f}" for end in ("late_min_speed", "late_max_speed"))
    return f"a steady {low} m/s" if low == high else f"{low} to {high} m/s"


def _against(ring: Mapping[str, float], other: Mapping[str, float], measure: str) -> str:
    change = ring[measure] / other[measure] - 1
    return f"{100 * abs(change):.0f} % {'higher' if change > 0 else 'lower'}"
