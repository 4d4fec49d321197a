"""When the unit commands a string, and when it lets go."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from ..laws.adaptive_acc import AdaptiveAcc
from .knowledge import Knowledge
from .planning import Plan, Setting
from .tracking import Snapshot, Tracker

CYCLE = 1.0  # s between decisions; each repeats the standing commands

_HORIZON = 60.0  # s of driving, beyond which a disturbance does not concern a string yet
_HOLD = 10.0  # s that a command outlasts the passing of the disturbance
_REVIEW = 10.0  # s for which a command stands before it is reconsidered
_LONGEST_STRING = 30  # followers
_LONGEST_HEADWAY = 10.0  # s, beyond which a vehicle no longer follows
_NOTABLE_CHANGE = 0.05


@dataclass(frozen=True)
class Decision:
    event: str
    vehicle: str
    other: str
    reason: str


@dataclass(frozen=True)
class Rules:
    """`estimates` includes vehicles that report nothing. `fixed` replaces the unit's plan."""

    swing: float
    estimates: bool
    assume_hardware: bool
    fixed: Setting | None = None


@dataclass
class _Engagement:
    """One adaptive vehicle, from the detection of a disturbance to its end."""

    until: float
    command: Setting | None = None
    reviewed: float = -math.inf  # when a standing command was last reconsidered
    said: set[str] = field(default_factory=set)


class RoadsideUnit:
    """It learns of traffic only through `observe`, `knowledge` and `distance_ahead`.

    `distance_ahead(a, b)` is how far a has to drive to reach b's place, or None if it never will.
    """

    def __init__(
        self,
        rules: Rules,
        knowledge: Knowledge,
        distance_ahead: Callable[[str, str], float | None],
        log: Callable[[Decision], None],
    ) -> None:
        self.knowledge = knowledge
        self._rules = rules
        self._distance_ahead = distance_ahead
        self._log = log
        self._tracker = Tracker()
        self._engaged: dict[str, _Engagement] = {}

    def observe(self, snapshot: Snapshot) -> None:
        self._tracker.add(snapshot)

    def decide(self, time: float) -> dict[str, Setting | None]:
        """What to send to each vehicle: a setting, or None to restore its defaults."""
        tracks = self._tracker.tracks
        self.knowledge.forget_all_but(tracks)
        swings = {name: track.swing() for name, track in tracks.items()}
        disturbed = {name: swing for name, swing in swings.items() if swing > self._rules.swing}
        attended = set()
        for string in self._strings():
            adaptive = [name for name in string[1:] if self._is_adaptive(name)]
            if adaptive:
                self._watch(string, adaptive, disturbed, time)
                engaged = [name for name in adaptive if self._stays_engaged(name, string, time)]
                if engaged:
                    self._command(string, engaged, time)
                    attended.update(engaged)
        orders: dict[str, Setting | None] = {}
        for name, engagement in list(self._engaged.items()):
            if name in attended:
                if engagement.command is not None:
                    orders[name] = engagement.command
                continue
            del self._engaged[name]
            if engagement.command is not None and name in tracks:
                passed = time >= engagement.until
                reason = "the disturbance has passed" if passed else "it no longer follows a string"
                self._log(Decision("release", name, "", reason))
                orders[name] = None
        return orders

    def _stays_engaged(self, vehicle: str, string: Sequence[str], time: float) -> bool:
        """On a ring a command stays: its end would be the next disturbance, and come round."""
        if (engagement := self._engaged.get(vehicle)) is None:
            return False
        if time < engagement.until:
            return True
        return bool(engagement.command) and self._distance_ahead(*string[:2]) is not None

    def _is_adaptive(self, vehicle: str) -> bool:
        description = self.knowledge.describe(vehicle)
        return bool(
            description and description.connected and isinstance(description.law, AdaptiveAcc)
        )

    def _follows(self, vehicle: str) -> bool:
        track, description = self._tracker.tracks[vehicle], self.knowledge.describe(vehicle)
        modelled = description.law.follows if description else self._rules.estimates
        close = track.gap < _LONGEST_HEADWAY * (track.speed + 1.0)
        return modelled and track.predecessor is not None and close

    def _strings(self) -> Iterator[list[str]]:
        """Each head with its followers. On a closed ring, the last vehicle is also the head."""
        tracks = self._tracker.tracks
        behind = {tracks[name].predecessor: name for name in tracks if self._follows(name)}
        followers, placed = set(behind.values()), set()
        heads = [name for name in tracks if name not in followers]
        for head in heads + [name for name in tracks if self._is_adaptive(name)]:
            if head in placed:
                continue
            string = [head]
            while (name := behind.get(string[-1])) and name not in placed:
                if len(string) > _LONGEST_STRING:
                    yield string
                    string = string[-1:]
                string.append(name)
                placed.add(name)
            yield string

    def _watch(
        self,
        string: Sequence[str],
        adaptive: Sequence[str],
        disturbed: dict[str, float],
        time: float,
    ) -> None:
        """Only traffic ahead of the first adaptive vehicle raises the alarm, not its own ramps."""
        speed = max(self._tracker.tracks[string[0]].speed, 1.0)
        in_front = string[: string.index(adaptive[0], 1)]
        distances = {
            name: 0.0 if name in in_front else self._distance_ahead(string[0], name)
            for name in disturbed
            if name in in_front or name not in string
        }
        near = {name: d for name, d in distances.items() if d is not None and d < _HORIZON * speed}
        if not near:
            return
        cause = max(near, key=lambda name: near[name])
        where = f"{near[cause]:.0f} m ahead of" if near[cause] else "in"
        reason = f"{cause}, {where} the string, has changed speed by {disturbed[cause]:.1f} m/s"
        until = time + near[cause] / speed + _HOLD
        for name in adaptive:
            if name not in self._engaged:
                self._log(Decision("detect", name, cause, reason))
            engagement = self._engaged.setdefault(name, _Engagement(until))
            engagement.until = max(engagement.until, until)

    def _command(self, string: Sequence[str], engaged: Sequence[str], time: float) -> None:
        # Lane changes reshuffle strings all the time, and a ramp needs time to take effect.
        engaged = [name for name in engaged if time - self._engaged[name].reviewed >= _REVIEW]
        if not engaged:
            return
        outcome = self.knowledge.plan_for(string, self._tracker.tracks, time)
        command, reason = None, outcome
        if isinstance(outcome, Plan):
            command, reason = outcome.command, outcome.reason
            if self._rules.fixed and not outcome.stable:
                command = self._rules.fixed
                reason = f"the gain peaks at {outcome.peak_gain:.3g}; the setting is the scenario's"
        for name in engaged:
            engagement = self._engaged[name]
            if command is not None and _differs(command, engagement.command):
                engagement.command = command
                values = ", ".join(f"{key} = {value:.3g}" for key, value in command.items())
                self._log(Decision("command", name, string[0], f"{values}: {reason}"))
            elif engagement.command is None and reason not in engagement.said:
                engagement.said.add(str(reason))
                self._log(Decision("no-command", name, string[0], str(reason)))
            if engagement.command is not None:
                engagement.reviewed = time


def _differs(new: Setting, old: Setting | None) -> bool:
    if old is None or new.keys() != old.keys():
        return True
    return any(
        abs(value - old[key]) > _NOTABLE_CHANGE * abs(old[key]) for key, value in new.items()
    )
