"""VT-Micro: the fuel and emissions of one light car, whatever vehicle drove the samples.

    rate = exp(Σij K[i][j] vⁱ aʲ), with v in km/h and a in km/h/s

The model is that of Ahn, Rakha, Trani and Van Aerde 2002. The coefficients were transcribed from
public implementations, not from the paper's own tables. Those for fuel agree across five of them,
apart from the sign of K[1][3] when decelerating, where the minus keeps CO2 per litre physical.
Those for HC, CO and NOx rest on one implementation.

The polynomial explodes far from its data (1.9 L/s at 30 m/s and −4.5 m/s²), so inputs are clamped.
The limit of +1 m/s² is our own choice, not the range of those data. It makes hard starts look
clean: to 50 km/h at 2.6 m/s² takes 12.5 mL with it and 32.6 mL without, against 32.5 mL at 1 m/s².
Report the share of samples that `clamped` marks beside any result.

The two tables do not meet at a = 0: at 30 m/s the fuel rate jumps by 3 % with the sign of a.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

_KMH = 3.6  # km/h in one m/s

QUANTITIES = ("fuel", "hc", "co", "nox")
ACCELERATION_RANGE = (-1.39, 1.0)  # m/s²
SPEED_RANGE = (0.0, 120 / _KMH)  # m/s

# K[quantity][i][j] for a ≥ 0, then for a < 0.
_ACCELERATING = np.array(
    [
        [  # fuel [L/s]
            [-7.73452, 0.22946, -0.00561, 9.773e-05],
            [0.02799, 0.0068, -0.00077221, 8.38e-06],
            [-0.0002228, -4.402e-05, 7.9e-07, 8.17e-07],
            [1.09e-06, 4.8e-08, 3.27e-08, -7.79e-09],
        ],
        [  # HC [mg/s]
            [-0.909074721, 0.11863, 0.00379, 0.000222],
            [0.04189, -0.00883, 0.00243, -0.00017612],
            [-0.00065862, 0.00023592, 9.79e-06, 1.03e-06],
            [4e-06, -5.96e-07, -2.02e-07, -2.44e-08],
        ],
        [  # CO [mg/s]
            [0.536115279, 0.34035, -0.01806, 0.00144],
            [0.09477, -0.03006, 0.00742, -0.00046903],
            [-0.00141, 0.00087632, -0.0001435, 1.02e-05],
            [7.67e-06, -4.71e-06, 8.09e-07, -9.09e-08],
        ],
        [  # NOx [mg/s]
            [-1.080284721, 0.23686, 0.00147, -7.822e-05],
            [0.01791, 0.04053, -0.00375, 0.00010522],
            [0.00024118, -0.00040783, -1.284e-05, 1.52e-06],
            [-1.06e-06, 9.42e-07, 1.86e-07, 4.42e-09],
        ],
    ]
)
_DECELERATING = np.array(
    [
        [  # fuel [L/s]
            [-7.73452, -0.01799, -0.00427, 0.00018829],
            [0.02804, 0.00772, 0.00083744, -3.387e-05],
            [-0.00021988, -5.219e-05, -7.44e-06, 2.77e-07],
            [1.08e-06, 2.47e-07, 4.87e-08, 3.79e-10],
        ],
        [  # HC [mg/s]
            [-0.909074721, -0.14428, -0.01287, -0.001],
            [0.03132, 0.02164, 0.00314, 0.00017181],
            [-0.00032229, -0.00038224, -4.446e-05, -1.17e-06],
            [1.77e-06, 1.82e-06, 1.79e-07, 3.32e-10],
        ],
        [  # CO [mg/s]
            [0.536115279, -0.02867, 0.03164, 0.00504],
            [0.08851, 0.0193, -0.00040576, -0.00036151],
            [-0.00113, -0.00027067, 3.309e-05, 8.85e-06],
            [5.5e-06, 1.05e-06, -2.36e-07, -4.9e-08],
        ],
        [  # NOx [mg/s]
            [-1.080284721, 0.20845, 0.02193, 0.00088155],
            [0.02111, 0.01067, 0.00655, 0.00062653],
            [0.00016295, -3.23e-05, -9.429e-05, -1.01e-05],
            [-5.83e-07, 1.83e-07, 4.47e-07, 4.57e-08],
        ],
    ]
)
_OUTPUT_SCALE = (1.0, 1e-3, 1e-3, 1e-3)  # mg to g

_BLOCK = 16_384  # samples; the working arrays of one block fit in the processor's cache


def rates(speed: ArrayLike, acceleration: ArrayLike) -> NDArray[np.float64]:
    """Fuel [L/s], HC, CO and NOx [g/s], of shape (4, n), from speed [m/s] and acceleration [m/s²].

    A sample's result is the same to the last bit whatever array it is in. NaN gives NaN.
    """
    speed, acceleration = np.broadcast_arrays(
        np.asarray(speed, dtype=float), np.asarray(acceleration, dtype=float)
    )
    shape = speed.shape
    speed, acceleration = speed.reshape(-1), acceleration.reshape(-1)
    result = np.empty((len(QUANTITIES), speed.size))
    for start in range(0, speed.size, _BLOCK):
        block = slice(start, start + _BLOCK)
        v = np.clip(speed[block], *SPEED_RANGE) * _KMH
        a = np.clip(acceleration[block], *ACCELERATION_RANGE) * _KMH
        braking = a < 0
        for tables, mask in ((_ACCELERATING, ~braking), (_DECELERATING, braking)):
            chosen = np.flatnonzero(mask)
            regime = v[chosen], a[chosen]
            for row, table, scale in zip(result[:, block], tables, _OUTPUT_SCALE, strict=True):
                row[chosen] = np.exp(_exponent(table, *regime)) * scale
    return result.reshape(len(QUANTITIES), *shape)


def clamped(speed: ArrayLike, acceleration: ArrayLike) -> NDArray[np.bool_]:
    """Which samples lie outside our clamp, so that `rates` moves them to its edge."""
    v, a = np.asarray(speed, dtype=float), np.asarray(acceleration, dtype=float)
    outside_speed = (v < SPEED_RANGE[0]) | (v > SPEED_RANGE[1])
    return outside_speed | (a < ACCELERATION_RANGE[0]) | (a > ACCELERATION_RANGE[1])


def _exponent(
    table: NDArray[np.float64], v: NDArray[np.float64], a: NDArray[np.float64]
) -> NDArray[np.float64]:
    # Horner's rule in place. A matrix product would round differently with the array's size.
    total = _cubic(table[3], a)
    for coefficients in table[2::-1]:
        total *= v
        total += _cubic(coefficients, a)
    return total


def _cubic(k: NDArray[np.float64], x: NDArray[np.float64]) -> NDArray[np.float64]:
    value = x * k[3]
    value += k[2]
    value *= x
    value += k[1]
    value *= x
    value += k[0]
    return value
