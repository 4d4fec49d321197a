"""The study's report. Every result in its text is taken from the findings."""

import pandas as pd

from ....controllers.laws.fallback import CONVERGENCE
from ....coupling.settings.radio import V2v
from ...measurement.frames import one_row, where
from ...measurement.intervals import CONFIDENCE
from ...reports.kit import Block, Code, Link, Notice, Paragraph, Plot, Report, Section, Table
from ..dc_cacc.published import DOI
from . import manoeuvres as m
from . import outage
from .claims import claims
from .figures import delay_figure, gain_figure, loss_figure, outage_figure, stability_figure
from .findings import V2vFindings
from .gains import AMPLITUDE, OMEGAS
from .setups import (
    ACTUATOR_LAG,
    DELAY,
    DELAYS,
    FIXED,
    FOLLOWERS,
    LAW,
    LAWS,
    MATCHED,
    ORIGINAL,
    SPEED,
    STEP,
)

_INTERVAL = f"{100 * CONFIDENCE:g} % confidence interval"


def report(findings: V2vFindings) -> Report:
    sections = [
        Section("Method", _method()),
        Section("Delay", _delay(findings)),
        Section("Loss", _loss(findings)),
        Section("An outage, and the return", _outage(findings)),
        Section("Emergency stop", _stops(findings)),
    ]
    title = "Two CACC laws as V2V delay and loss grow"
    return Report(title, _lead(findings), claims(findings), sections)


def _lead(findings: V2vFindings) -> str:
    peaks = where(findings.gains.peaks, delay=max(DELAYS)).set_index("variant")["sumo"]
    lossy = findings.stops.loc[findings.stops["link"] != m.PERFECT]
    on, off = (where(lossy, envelope=state)["collisions"].to_numpy() for state in (True, False))
    return (
        f"At a delay of {max(DELAYS):g} s, the largest gain from vehicle to vehicle in SUMO is "
        f"{peaks[ORIGINAL]:.2f} for the original CACC and {peaks[MATCHED]:.2f} for DC-CACC that "
        f"knows the delay, but {peaks[FIXED]:.2f} if it assumes {DELAY:g} s. In an emergency stop "
        f"under burst loss or in an outage, {(on > 0).sum()} of {len(on)} strings collide with "
        f"the safety envelope, and {(off > 0).sum()} of {len(off)} without it. Below, a reference "
        "is what the claim requires, not a published figure."
    )


def _method() -> list[Block]:
    return [
        Paragraph(
            f"Both laws keep a time gap of {LAW.time_gap:g} s and {LAW.standstill:g} m at rest, "
            f"with kp = {LAW.kp:g} 1/s² and kd1 = {LAW.kd1:g} 1/s. DC-CACC spends a part g2 of "
            "that time gap on the V2V delay. Unless a section says otherwise, the actuator lag is "
            f"{ACTUATOR_LAG:g} s, sensors have no delay, the leader drives at {SPEED:g} m/s, and "
            f"a message is sent at every {STEP:g} s step and arrives {DELAY:g} s later."
        ),
        Link("The laws: Zhang, Bai, Hu and Wang 2020", f"https://doi.org/{DOI}"),
        Paragraph(
            "The laws say nothing of loss, so what follows one is Stringwise's design. The last "
            f"message stands in until the next is {V2v().timeout:g} s overdue. Then the law fades, "
            f"over a few seconds, into an ACC with a time gap h = {LAW.fallback_time_gap:g} s: "
            f"u = (Δv + λ · gap error) / h, with λ = {CONVERGENCE:g} 1/s. That ACC is the same for "
            "both laws, and string stable at this lag. The way back is much slower, because the "
            "speed that it takes to close up adds up along a string. The safety envelope is "
            "SUMO's safe speed, which caps the law's and reads the predecessor's true state."
        ),
        Paragraph(
            f"In the dip, a leader with {FOLLOWERS} followers slows by {m.DIP:g} m/s at "
            f"{m.BRAKING:g} m/s², holds that speed for {m.PAUSE:g} s and recovers at "
            f"{m.RECOVERY:g} m/s². It begins after {m.WARM_UP:g} s on the link under test, and "
            f"the measures cover the {m.DURATION - m.WARM_UP:g} s from then on. Amplification is "
            "the last vehicle's RMS acceleration over the leader's. The gap error is taken from "
            f"the gap at {LAW.time_gap:g} s, so the fallback's widening counts towards it. "
            "Throughput is the string's mean speed over its mean spacing."
        ),
        Notice(
            "Vehicles that collide drive on through each other, so a gap can be negative, and "
            "what is measured after a collision is no physical result. Links lose messages "
            "independently of each other, except in an outage. Time in fallback includes both "
            "fades, but not the steps at which a limit or the envelope overruled the law.",
            "Limits",
        ),
    ]


def _delay(findings: V2vFindings) -> list[Block]:
    runs = findings.delay_runs
    flow, fallback = runs["throughput"], 100 * runs["fallback_share"].to_numpy().max()
    return [
        Plot(
            "delay-stability",
            stability_figure(findings.gains),
            "(a) The peak speed gain: above 1, the string is unstable. Lines are theory. Markers "
            f"are the largest gain in SUMO among {len(OMEGAS)} sines of {AMPLITUDE:g} m/s, from "
            f"{min(OMEGAS):g} to {max(OMEGAS):g} rad/s; a stable law reaches 1 only as ω → 0, so "
            "its markers lie just below the line. (b) The time gap that theory says each law "
            "needs. The envelope is off.",
        ),
        Plot(
            "gains",
            gain_figure(findings.gains),
            "The speed gain by frequency. Lines are theory and markers SUMO. Panel (c) is the "
            f"fallback that both laws share, at its time gap of {LAW.fallback_time_gap:g} s.",
        ),
        Plot(
            "delay-dip",
            delay_figure(runs),
            "The dip as the delay grows. Nothing in these runs is random. Where the envelope does "
            "not act, its line covers the dashed one.",
        ),
        Paragraph(
            f"Over these {len(runs)} runs, throughput lies between {flow.min():,.0f} and "
            f"{flow.max():,.0f} veh/h. The largest time in fallback is {fallback:.0f} %, and the "
            f"number of colliding pairs is {runs['collisions'].sum()}."
        ),
    ]


def _loss(findings: V2vFindings) -> list[Block]:
    guarded = where(findings.loss_runs, envelope=True)
    independent = (
        f"The dip under independent loss: means of {m.SEEDS} seeds with Student's {_INTERVAL}s, "
        "cut at a measure's natural bounds. At 0 and 100 % nothing is random, and there is one "
        "run. The laws are drawn slightly apart."
    )
    burst = (
        f"The same under loss in bursts of {m.BURST:g} s on average (Gilbert's two-state chain), "
        "on the same axes."
    )
    return [
        Plot("loss-independent", loss_figure(findings.loss_means, "independent"), independent),
        Plot("loss-burst", loss_figure(findings.loss_means, "burst"), burst),
        Paragraph(
            f"The envelope acted in {guarded['envelope_acted'].sum()} of these {len(guarded)} "
            "runs. Where it never acts, the run without it is the same, and the two lines coincide."
        ),
        _differences(findings),
    ]


def _differences(findings: V2vFindings) -> Table:
    def cell(loss: float, kind: str, measure: str, spec: str) -> str:
        keys = {"kind": kind, "loss": loss, "measure": measure}
        row = one_row(findings.loss_differences, envelope=True, **keys)
        spread = f" ± {row['high'] - row['mean']:{spec}}" if row["runs"] > 1 else ""
        return f"{row['mean']:+z{spec}}{spread}".replace("-", "−")

    shown = {"amplification": ("amplification", ".3f"), "smallest gap (m)": ("min_gap", ".2f")}
    columns = {
        f"{kind.capitalize()} loss: {name}": (kind, *rest)
        for kind in m.KINDS
        for name, rest in shown.items()
    }
    table = pd.DataFrame(
        {"Messages lost (%)": round(100 * loss)}
        | {name: cell(loss, *rest) for name, rest in columns.items()}
        for loss in (0.0, *m.LOSSES, 1.0)
    )
    caption = (
        f"DC-CACC less the original CACC, with the envelope on, and the {_INTERVAL}. A seed loses "
        "the same messages for both laws, so these paired intervals are narrower than the "
        "figures'. They are not corrected for multiple comparisons."
    )
    return Table(table, caption, dict.fromkeys(columns, "s"))


def _outage(findings: V2vFindings) -> list[Block]:
    runs = findings.outage.runs
    short = one_row(runs, variant=FIXED, vehicles=outage.SHORT, envelope=False)
    long = one_row(runs, variant=FIXED, vehicles=outage.LONG, envelope=False)
    measures = {
        "min_speed": "Lowest speed (m/s)",
        "max_speed": "Highest speed (m/s)",
        "min_acceleration": "Hardest braking (m/s²)",
        "min_gap": "Smallest gap (m)",
    }
    table = _named(runs).rename(
        columns=measures | {"vehicles": "Vehicles", "collisions": "Colliding pairs"}
    )
    return [
        Paragraph(
            f"Behind a steady leader, every link fails from {outage.START:g} to {outage.END:g} s. "
            f"In the short string the fallback begins {short['fallback_after']:.1f} s into the "
            f"outage, and the return is complete {short['return_after']:.1f} s after its end. "
            "All gaps widen at once, so the loss of speed adds up along the string. They close "
            f"from the front, which takes {long['return_after']:.0f} s for {outage.LONG} vehicles; "
            f"their speeds range from {long['min_speed']:.1f} to {long['max_speed']:.1f} m/s."
        ),
        Plot(
            "outage",
            outage_figure(findings.outage.history),
            "DC-CACC without the envelope, through the outage, which is shaded. The road's speed "
            f"limit is {outage.SPEED_LIMIT:g} m/s. The last row is the share of followers in "
            "fallback.",
        ),
        Table(
            table.loc[:, ["Law", "Vehicles", "Envelope", *measures.values(), "Colliding pairs"]],
            "The extremes of each run.",
            dict.fromkeys(measures.values(), "z.2f") | {"Envelope": "s", "Law": "s"},
        ),
    ]


def _stops(findings: V2vFindings) -> list[Block]:
    rows = [
        {
            "Link": link,
            "Law": law,
            "Envelope": envelope,
            "Runs with a collision": f"{(runs['collisions'] > 0).sum()} of {len(runs)}",
            "Most colliding pairs": runs["collisions"].max(),
            "Smallest gap (m)": runs["min_gap"].min(),
            "Hardest braking (m/s²)": runs["min_acceleration"].min(),
        }
        for link in m.STOP_LINKS
        for law in LAWS.values()
        for envelope in ("on", "off")
        for runs in [where(_named(findings.stops), link=link, Law=law, Envelope=envelope)]
    ]
    formats: dict[str, str] = dict.fromkeys(("Law", "Envelope", "Runs with a collision"), "s")
    formats |= dict.fromkeys(("Smallest gap (m)", "Hardest braking (m/s²)"), ".2f")
    example = m.stop_scenario(next(iter(m.BURSTS)), FIXED, 0)
    assert example.leader is not None
    return [
        Paragraph(
            f"The paper's string of {outage.LONG} vehicles drives at {example.leader.speed:g} m/s, "
            f"with lags and sensor delays drawn for each vehicle. At {m.STOP_TIME:g} s its leader "
            f"brakes to a standstill at {m.BRAKING:g} m/s². An outage lasts to the end of the run. "
            "So few runs can show that a string collides, but not that it never does."
        ),
        Table(pd.DataFrame(rows), f"The worst of {m.STOP_SEEDS} seeds.", formats),
        Code(example.to_toml(), "One of these runs, as a file for 'stringwise run'"),
    ]


def _named(runs: pd.DataFrame) -> pd.DataFrame:
    return runs.assign(
        Law=[LAWS[variant] for variant in runs["variant"]],
        Envelope=["on" if envelope else "off" for envelope in runs["envelope"]],
    )
