"""The equilibrium of vehicles whose gaps depend on each other, since a law reads another's."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..base import Array, Controller
from .steady import Input, Steady, gaps_read, probe, rounding_noise, solve


def balance(
    laws: Sequence[Controller | None],
    guesses: Sequence[Steady],
    references: Sequence[float | None],
    room: float | None,
) -> tuple[float, Array] | None:
    """The speed, and gaps that add up to `room`, at which nothing changes; None if none is found.

    Each vehicle has a law, a guess at its equilibrium, and a reference speed or None. Gaps that
    a guess has `around` it stay as they are. So does the gap of one without a law, and without
    `room`, as on an open road, the speed.
    """
    count, kinds = len(laws), defaultdict(list)
    for index, kind in enumerate(zip(laws, guesses, references, strict=True)):
        kinds[kind].append(index)

    def residuals(unknowns: Array) -> Array:
        speed, gaps, states = float(unknowns[0]), unknowns[1 : count + 1], unknowns[count + 1 :]
        miss = speed - guesses[0].speed if room is None else gaps.mean() - room / count
        found = [np.array([miss])]
        for (law, guess, reference), members in kinds.items():
            if law is None:
                found.append(gaps[members] - guess.gap)
                continue
            offsets: dict[Input | str, Array] = {
                "gap": gaps[members],
                "reference_speed": np.array([0.0 if reference is None else reference - speed]),
            }
            for name, offset in gaps_read(law, guess).items():
                if name not in dict(guess.around):
                    offsets[name] = np.roll(gaps, -offset)[members]
            for name in law.states:
                offsets["state", name], states = states[: len(members)], states[len(members) :]
            result = probe(law, replace(guess, speed=speed, gap=0.0), offsets)[0]
            found += [result.acceleration, *result.rates.values()]
        return np.concatenate(found)

    states = np.zeros(sum(len(law.states) for law in laws if law))
    start = np.array([guesses[0].speed, *(guess.gap for guess in guesses), *states])
    found = solve(
        residuals, start, max(rounding_noise(law, guess) for law, guess, _ in kinds if law)
    )
    return None if found is None else (float(found[0]), found[1 : count + 1])
