"""Reads characteristic roots and gains off recorded speeds, knowing nothing of the model."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

#: In seconds. By then the disturbance is over, and a delay's countless fast modes have faded.
FIT_FROM = 10.0

_INTERVAL = 0.2  # s between the samples that are fitted
_RESOLUTION = 1e-8  # of the strongest mode
_ROUNDING = 1e-9  # m/s; over thousands of steps, rounding alone can drift nearly this far


def free_modes(speeds: pd.DataFrame) -> NDArray[np.complex128]:
    """The exponents s of the terms e^(st) that make up all columns, from right to left.

    By the matrix pencil of Hua and Sarkar 1990, doi 10.1109/29.56027.
    """
    times, values = _samples(speeds)
    windows = sliding_window_view(values, len(times) // 2, axis=0)
    _, strengths, shapes = np.linalg.svd(np.vstack(list(windows)), full_matrices=False)
    basis = shapes[strengths > _RESOLUTION * strengths[0]].T
    shift = np.linalg.lstsq(basis[:-1], basis[1:], rcond=None)[0]
    modes = np.log(np.linalg.eigvals(shift).astype(complex)) / (times[1] - times[0])
    modes = modes[_amplitudes(times, values, modes).max(axis=1) > _ROUNDING]
    return modes[np.lexsort((-modes.imag, -modes.real))]


def forced_amplitude(speed: pd.Series, omega: float, modes: NDArray[np.complex128]) -> float:
    """The amplitude at the input's frequency.

    The free modes are fitted beside it and not waited out, so an unstable pair has a gain too.
    """
    exponents = np.concatenate([[1j * omega, -1j * omega], modes])
    return 2 * float(_amplitudes(*_samples(speed), exponents)[0])


def _amplitudes(times: np.ndarray, values: np.ndarray, exponents: np.ndarray) -> np.ndarray:
    """The largest size that each term e^(st) of a least-squares fit reaches."""
    powers = np.outer(times, exponents)
    terms = np.exp(powers - np.real(powers).max(axis=0))
    return np.abs(np.linalg.lstsq(terms, values + 0j, rcond=None)[0])


def _samples(speeds: pd.DataFrame | pd.Series) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    times = speeds.index.to_numpy(float)
    kept = slice(int(np.searchsorted(times, FIT_FROM)), None, round(_INTERVAL / np.diff(times)[0]))
    return times[kept], speeds.to_numpy(float)[kept]
