"""Strings and rings of linear vehicles with delays: their roots, gains and stability."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from graphlib import TopologicalSorter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .chains import Chain
from .counting import check_count
from .determinant import Matrix
from .elimination import Rows, eliminate
from .peaks import Peak, find_peak
from .quasipolynomial import ComplexArray, Floats, QuasiPolynomial
from .roots import characteristic_roots, from_the_right

_MARGINAL = 1e-9  # 1/s; a root this near the axis does not decay
_LARGE_RING = 30  # vehicles, beyond which the matrix of the whole ring is the slower way
_SOLVED_AT_ONCE = 500_000  # vehicles times frequencies
_WAVES_AT_ONCE = 32
_NO_POWER = -1e9  # of a speed that is zero
_FORCING = -1  # stands for the right side, as if that were a vehicle whose position is one


@dataclass(frozen=True)
class LinearVehicle:
    """One vehicle's equation about steady driving, for the positions X:

        own · X[i] = Σ coupling · X[i + offset] + reference · V_ref

    Offset −1 is the predecessor and +1 the follower. `time_gap` is the slope of the steady gap
    over speed, or None for a vehicle that keeps no gap. A coupling that is to another vehicle's
    command may have a negative delay, as far as that vehicle's `dead_time` explains it.
    """

    own: QuasiPolynomial
    couplings: tuple[tuple[int, QuasiPolynomial], ...] = ()
    reference: QuasiPolynomial = field(default_factory=QuasiPolynomial)
    time_gap: float | None = None
    dead_time: float = 0.0

    @property
    def looks_ahead(self) -> bool:
        return any(offset < 0 for offset, _ in self.couplings)

    def transfer(self, s: ArrayLike) -> ComplexArray:
        """G(s) from the predecessor, for a vehicle that reacts to nobody else."""
        return dict(self.couplings).get(-1, QuasiPolynomial())(s) / self.own(s)


#: A leader whose speed is the input.
PRESCRIBED = LinearVehicle(QuasiPolynomial.of([0.0, 1.0]), reference=QuasiPolynomial.of([1.0]))


@dataclass(frozen=True)
class LinearString:
    """Vehicles in driving order. The input is the reference speed of the first.

    On a ring, gains are those of the ring cut open: at a vehicle that does not look ahead, or
    else for one lap behind a prescribed copy of the last vehicle.
    """

    vehicles: Sequence[LinearVehicle]
    ring: bool = False

    @cached_property
    def roots(self) -> ComplexArray:
        """The rightmost characteristic roots, from right to left, without free translations."""
        found = [np.zeros(0, complex)]
        if self.ring and len(set(self.vehicles)) == 1:
            found += self._wave_roots()
        elif (traced := self._traced_roots()) is not None:
            found.append(traced)
        else:
            blocks = {tuple(self._block_matrix(b).items()) for b in self._blocks}
            found += [_roots_of(block, self._can_turn) for block in blocks]
        return from_the_right(np.concatenate(found))

    @property
    def plant_stable(self) -> bool:
        """Whether every disturbance dies away while the input is steady."""
        return bool(np.all(self.roots.real < -_MARGINAL))

    @property
    def marginal(self) -> bool:
        """Whether the rightmost root lies on the imaginary axis, to within rounding."""
        return bool(len(self.roots) and abs(self.roots.real.max()) <= _MARGINAL)

    @cached_property
    def peak(self) -> Peak:
        """Of the speed, from the input to the last vehicle."""
        return self.opened._peak(self.opened.roots)

    def quick_peak(self) -> Peak:
        """`peak` without finding the roots first, so a very narrow one may escape."""
        return self.opened._peak(None)

    def excess(self) -> float:
        """The largest ln |gain| · (1 + 1/ω²). The peak stays at one, but this crosses zero."""
        omega, found = np.concatenate([[1e-3], np.geomspace(2e-3, 30.0, 160)]), []
        with np.errstate(all="ignore"):
            for _ in range(4):
                found.append(self.opened._log_gain(omega) * (1 + omega**-2))
                best = int(found[-1].argmax())
                low, high = omega[np.clip([best - 1, best + 1], 0, len(omega) - 1)]
                omega = np.linspace(low, high, 21)
        at_zero = (4 * found[0][0] - found[0][1]) / 3
        return float(max(at_zero, found[-1].max()))

    @property
    def string_stable(self) -> bool:
        """Head to tail: plant stable, and no frequency reaches the last vehicle amplified."""
        return self.plant_stable and not self.peak.amplifies

    @cached_property
    def strictly_string_stable(self) -> bool:
        """Plant stable, and no vehicle amplifies the speed of the one ahead."""
        string = self.opened
        if string._is_chain:
            gains = ((partial(_log_transfer, v), _poles(v)) for v in string._follower_counts)
        else:
            gains = [(string._log_largest_step_gain, string.roots)]
        peaks = (find_peak(gain, poles, string._delay, 4e-15) for gain, poles in gains)
        return self.plant_stable and not any(peak.amplifies for peak in peaks)

    @cached_property
    def gap_error_peak(self) -> Peak | None:
        """Of the gap error, from the first follower to the last; None if either has none."""
        string = self.opened
        ends = string.vehicles[1:2], string.vehicles[-1:]
        if len(string.vehicles) < 2 or any(end[0].time_gap is None for end in ends):
            return None
        with np.errstate(all="ignore"):
            slowest, *probes = np.abs(string._gap_errors(1j * np.array([1e-3, 0.3, 1.1, 2.7]))[0])
        if not np.max(probes) > 1e-9:
            return None

        def log_gain(omega: Floats) -> Floats:
            first, last, between = string._gap_errors(1j * omega)
            return np.log(np.abs(last / first)) + between

        # Gap errors are small differences at low frequency, and lose digits there.
        roots = string.roots[np.abs(string.roots) > 1e-3]
        return find_peak(log_gain, roots, string._delay, min(1e-15 / max(slowest, 1e-10), 1e-6))

    def response(self, omega: ArrayLike) -> ComplexArray:
        """The speed of each vehicle (rows) for a unit input at each frequency (columns)."""
        return self.opened._speeds(1j * np.atleast_1d(np.asarray(omega, float)))

    def gap_error_response(self, omega: ArrayLike) -> ComplexArray:
        """Each follower's gap error, gap − steady gap at its speed; NaN where it keeps no gap."""
        s = 1j * np.atleast_1d(np.asarray(omega, float))
        speeds = self.opened._speeds(s)
        gaps = np.array([vehicle.time_gap for vehicle in self.opened.vehicles[1:]], float)
        return (speeds[:-1] - speeds[1:]) / s - gaps[:, None] * speeds[1:]

    def positions(self, s: ComplexArray, forcing: ComplexArray) -> ComplexArray:
        """Solve the equations, with row i of `forcing` added to the right side of vehicle i's."""
        solution = np.ones((len(forcing) + 1, len(s)), complex)
        size = 1 + _SOLVED_AT_ONCE // max(map(len, self._blocks))
        for part in (slice(start, start + size) for start in range(0, len(s), size)):
            for index, gains in self._one_way(s[part], dict(enumerate(forcing[:, part]))):
                solution[index, part] = sum(gain * solution[j, part] for j, gain in gains.items())
        return solution[:-1]

    def _one_way(
        self, s: ComplexArray, forcing: Mapping[int, ComplexArray]
    ) -> Iterator[tuple[int, dict[int, ComplexArray]]]:
        """Each vehicle, with its gains from the forcing and from vehicles that came before it."""
        value_of = lru_cache(maxsize=16)(lambda entry: entry(s))
        for block in self._blocks:
            rows: Rows = {index: {index: -value_of(self.vehicles[index].own)} for index in block}
            for index, row in rows.items():
                for other, coupling in self.neighbours(index):
                    row[other] = row.get(other, 0.0) + value_of(coupling)
                if index in forcing:
                    row[_FORCING] = forcing[index]
            pivots = eliminate(rows)
            for index in block:
                gains: dict[int, Any] = {j: -v / pivots[index] for j, v in rows[index].items()}
                yield index, gains

    def _scaled_speeds(self, s: ComplexArray) -> tuple[ComplexArray, Floats]:
        """Each speed as a factor and a power of two, since a long string's are out of range."""
        factors = np.zeros((len(self.vehicles) + 1, len(s)), complex)
        powers = np.zeros(factors.shape)
        factors[_FORCING] = 1.0
        for index, gains in self._one_way(s, {0: s * self.vehicles[0].reference(s)}):
            common = powers[list(gains)].max(axis=0, initial=_NO_POWER)
            speed = sum(
                gain * factors[j] * np.exp2(powers[j] - common) for j, gain in gains.items()
            )
            power = np.frexp(np.abs(speed))[1]
            factors[index], powers[index] = speed * np.ldexp(1.0, -power), common + power
        return factors[:-1], powers[:-1]

    def _speeds(self, s: ComplexArray) -> ComplexArray:
        forcing = np.zeros((len(self.vehicles), len(s)), complex)
        forcing[0] = self.vehicles[0].reference(s)
        return s * self.positions(s, forcing)

    def _peak(self, poles: ComplexArray | None) -> Peak:
        return find_peak(self._log_gain, poles, self._delay, 1e-15 * len(self.vehicles))

    def _log_gain(self, omega: Floats) -> Floats:
        if not self._is_chain:
            factors, powers = self._scaled_speeds(1j * omega)
            return _log_size(factors[-1], powers[-1])
        return self._chain.log_gain(omega) if self._follower_counts else 0.0 * omega

    def _log_largest_step_gain(self, omega: Floats) -> Floats:
        """Of any vehicle over the one ahead, and of the first over the input."""
        factors, powers = self._scaled_speeds(1j * omega)
        steps = _log_size(factors[1:] / factors[:-1], np.diff(powers, axis=0))
        first = [] if self.vehicles[0] == PRESCRIBED else [_log_size(factors[0], powers[0])]
        return np.fmax.reduce([*first, *steps])

    def _gap_errors(self, s: ComplexArray) -> tuple[ComplexArray, ComplexArray, Floats]:
        """The first and the last follower's gap error over its own position, which is
        1/G − 1 − s g, and ln |gain| from the one follower to the other.
        """
        first, last = self.vehicles[1], self.vehicles[-1]
        if self._is_chain:
            ahead = [1 / first.transfer(s), 1 / last.transfer(s)]
            between = self._log_gain(s.imag) - _log_transfer(first, s.imag)
        else:
            factors, powers = self._scaled_speeds(s)
            ahead = [
                factors[i - 1] / factors[i] * np.exp2(powers[i - 1] - powers[i]) for i in (1, -1)
            ]
            between = _log_size(factors[-1] / factors[1], powers[-1] - powers[1])
        gaps = first.time_gap or 0.0, last.time_gap or 0.0
        return ahead[0] - 1 - s * gaps[0], ahead[1] - 1 - s * gaps[1], between

    @cached_property
    def opened(self) -> "LinearString":
        """The string on an open road: itself, or the ring cut open."""
        if not self.ring:
            return self
        vehicles = list(self.vehicles)
        first = next((i for i, vehicle in enumerate(vehicles) if not vehicle.looks_ahead), None)
        if first is None:
            return LinearString([PRESCRIBED, *vehicles])
        vehicles = vehicles[first:] + vehicles[:first]
        end = next((i for i, v in enumerate(vehicles) if i and not v.looks_ahead), len(vehicles))
        return LinearString(vehicles[:end])

    @cached_property
    def _follower_counts(self) -> Counter[LinearVehicle]:
        return Counter(self.vehicles[1:])

    @cached_property
    def _chain(self) -> Chain:
        kinds = self._follower_counts
        ahead = [dict(vehicle.couplings).get(-1, QuasiPolynomial()) for vehicle in kinds]
        return Chain(ahead, [vehicle.own for vehicle in kinds], list(kinds.values()))

    @cached_property
    def _is_chain(self) -> bool:
        """Whether each vehicle reacts to its predecessor alone, so that gains just multiply."""
        offsets = {offset for vehicle in self._follower_counts for offset, _ in vehicle.couplings}
        return self.vehicles[0] == PRESCRIBED and offsets <= {-1}

    @cached_property
    def _delay(self) -> float:
        entries = (q for v in set(self.vehicles) for q in (v.own, *(c for _, c in v.couplings)))
        return max(abs(delay) for entry in entries for delay, _ in entry.terms)

    def neighbours(self, index: int) -> list[tuple[int, QuasiPolynomial]]:
        """Past the end of a string that was cut from a ring, a vehicle stands in for itself."""
        count, couplings = len(self.vehicles), self.vehicles[index].couplings
        if self.ring:
            return [((index + offset) % count, coupling) for offset, coupling in couplings]
        return [
            (min(max(index + offset, 0), count - 1), coupling) for offset, coupling in couplings
        ]

    @cached_property
    def _blocks(self) -> list[list[int]]:
        """Sets of vehicles that depend on each other; each depends only on earlier sets."""
        count = len(self.vehicles)
        if all(other <= index for index in range(count) for other, _ in self.neighbours(index)):
            return [[index] for index in range(count)]
        links = ((i, j) for i in range(count) for j in (i, *(j for j, _ in self.neighbours(i))))
        return _strong_components(tuple(links), count)

    def _block_matrix(self, block: list[int]) -> Matrix:
        """A vehicle that ignores positions loses its root at the origin."""
        column_of = {index: column for column, index in enumerate(block)}
        matrix = {}
        for row, index in enumerate(block):
            entries = defaultdict(QuasiPolynomial, {row: self.vehicles[index].own})
            for other, coupling in self.neighbours(index):
                if other in column_of:
                    entries[column_of[other]] -= coupling
            divide = _ignores_positions(self.vehicles[index])
            for column, entry in entries.items():
                # In each vehicle's motion before its dead time, no delay is negative.
                shift = self.vehicles[block[column]].dead_time - self.vehicles[index].dead_time
                if entry and shift:
                    entry *= QuasiPolynomial.of([1.0], shift)
                if entry:
                    matrix[row, column] = entry.over_s() if divide else entry
        return matrix

    @cached_property
    def _can_turn(self) -> bool:
        """Whether all of a ring is one block that keeps gaps, and so can turn as a whole."""
        whole = self.ring and len(self._blocks) == 1
        return whole and not any(map(_ignores_positions, self.vehicles))

    def _traced_roots(self) -> ComplexArray | None:
        """Of a large ring that is a chain with one closing link, if they can be found that way."""
        if not (self.ring and len(self.vehicles) > _LARGE_RING and self._can_turn):
            return None
        chain = self.opened
        if not (chain._is_chain and chain.plant_stable and len(chain.roots)):
            return None
        for share in (0.6, 0.45, 0.3):  # a root on the line itself would spoil the count
            roots = chain._chain.ring_roots(share * chain.roots[0].real)
            if roots is not None and len(roots) > 1:
                return np.delete(roots, np.abs(roots).argmin())
        return None

    def _wave_roots(self) -> list[ComplexArray]:
        """A ring of equal vehicles splits into one scalar equation for each wave number."""
        vehicle, count = self.vehicles[0], len(self.vehicles)
        divide = _ignores_positions(vehicle)
        found, equations = [], []
        for wave in range(count // 2 + 1):
            equation = vehicle.own
            for offset, coupling in vehicle.couplings:
                equation -= coupling * complex(np.exp(2j * np.pi * wave * offset / count).round(15))
            equations.append(equation.over_s() if divide else equation)
            found.append(_roots_of((((0, 0), equations[-1]),), wave == 0 and not divide))
        for start in range(0, len(found), _WAVES_AT_ONCE):
            part = slice(start, start + _WAVES_AT_ONCE)
            turning = [0.0] if start == 0 and not divide else []
            matrix = {(index, index): each for index, each in enumerate(equations[part])}
            check_count(matrix, np.concatenate([turning, *found[part]]))
        return found + [roots.conj() for roots in found[1 : (count + 1) // 2]]


def _ignores_positions(vehicle: LinearVehicle) -> bool:
    entries = (vehicle.own, *(coupling for _, coupling in vehicle.couplings))
    return vehicle.time_gap is None and all(entry.over_s() is not None for entry in entries)


@lru_cache(maxsize=4096)
def _roots_of(
    entries: tuple[tuple[tuple[int, int], QuasiPolynomial], ...], without_zero: bool
) -> ComplexArray:
    if entries == (((0, 0), PRESCRIBED.reference),):
        return np.zeros(0, complex)
    return characteristic_roots(dict(entries), without_zero=without_zero)


@lru_cache(maxsize=8)  # the points of a chart share theirs
def _strong_components(links: tuple[tuple[int, int], ...], count: int) -> list[list[int]]:
    from scipy.sparse import coo_array, csgraph  # late, as it is slow to import

    graph = coo_array((np.ones(len(links)), tuple(np.array(links).T)), shape=(count, count))
    labels = csgraph.connected_components(graph, connection="strong")[1].tolist()
    members, needs = defaultdict(list), defaultdict(set)
    for index, label in enumerate(labels):
        members[label].append(index)
    for index, other in links:
        needs[labels[index]] |= {labels[other]} - {labels[index]}
    return [members[label] for label in TopologicalSorter(needs).static_order()]


def _log_size(factor: ComplexArray, power: Floats) -> Floats:
    """ln |factor · 2^power|, with all its digits where that is near zero."""
    near = np.clip(power, -64, 64)
    return np.log(np.abs(factor) * np.exp2(near)) + (power - near) * np.log(2)


def _poles(vehicle: LinearVehicle) -> ComplexArray:
    own = vehicle.own.over_s() if _ignores_positions(vehicle) else vehicle.own
    return _roots_of((((0, 0), own),), False)


def _log_transfer(vehicle: LinearVehicle, omega: Floats) -> Floats:
    return np.log(np.abs(vehicle.transfer(1j * omega)))
