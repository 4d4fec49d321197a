"""The values that SUMO is compared with. No simulation or search starts from a result in here.

The paper is Wang 2018, doi 10.1016/j.trc.2018.04.010. The reference is a separate calculation from
the continuous-time equations, without SUMO.
"""

DOI = "10.1016/j.trc.2018.04.010"

#: What is compared from head to tail: Ek / E1, the printed (36), or the speed.
CORRECTED, PRINTED, BY_SPEED = "corrected", "printed", "speed"
CRITERIA = {CORRECTED: "E5/E1", PRINTED: "(36) as printed", BY_SPEED: "speed gain"}

BRAKING_LIMIT = -4.0  # m/s², at which the paper's CAV saturates without a transition

#: By ks and kv, with the paper's other defaults: the region, and the exact verdict.
REFERENCE_REGIONS = {
    (0.2, 1.0): ("Type I stable", True),
    (0.6, 0.8): ("Type II stable", True),
    (0.4, 0.2): ("Type I unstable", False),
    (0.2, 1.5): ("Type II unstable", False),
    (0.6, 1.2): ("Type II unstable", True),
}

#: One vehicle's largest gain, and its frequency [rad/s].
REFERENCE_PEAKS = {(0.4, 0.2): (1.2839, 0.585), (0.2, 1.5): (1.0483, 1.779)}

#: The largest gap-error gain of five followers, by the CAV's position and time gap [s].
REFERENCE_GAINS = {
    CORRECTED: {(5, 1.2): 2.717, (5, 3.0): 0.694, (3, 3.0): 1.225, (3, 4.8): 1.0},
    PRINTED: {(5, 1.2): 3.488, (5, 3.0): 0.887, (3, 3.0): 1.559, (3, 4.8): 1.008},
}

#: The smallest stabilising time gap [s] on a 0.02 s grid, by position. None: there is none to 12 s.
REFERENCE_GAPS: dict[str, dict[int, float | None]] = {
    CORRECTED: {1: None, 2: 3.76, 3: 3.76, 4: 3.76, 5: 2.48},
    PRINTED: {1: 4.86, 2: 4.86, 3: 4.86, 4: 4.86, 5: 2.84},
    BY_SPEED: dict.fromkeys(range(1, 6), 4.86),
}
