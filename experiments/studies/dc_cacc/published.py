"""The paper's values. No simulation or search starts from a result in here."""

DC, ORIGINAL = "dc-cacc", "cacc"
LAWS = {DC: "DC-CACC", ORIGINAL: "original CACC"}
TITLES = {DC: "DC-CACC", ORIGINAL: "Original CACC"}

#: The rows of Table 3, by the first word of their built-in scenarios.
ROWS = {"settle": 1, "brake": 2, "merge": 3, "ring": 4}

#: The columns of Table 3, named as a run's metrics, and in their units.
MEASURES = ("mean_speed", "sigma_a", "fuel_l_per_km", "hc_g_per_km", "co_g_per_km", "nox_g_per_km")

PAPER_TABLE = {
    ("settle", DC): (29.99, 0.231e-2, 0.090, 0.10, 1.92, 0.19),
    ("settle", ORIGINAL): (29.99, 0.260e-2, 0.090, 0.10, 1.97, 0.21),
    ("brake", DC): (19.15, 2.518e-2, 0.081, 0.09, 1.43, 0.12),
    ("brake", ORIGINAL): (19.15, 2.536e-2, 0.080, 0.09, 1.50, 0.21),
    ("merge", DC): (29.95, 0.232e-2, 0.089, 0.11, 2.47, 0.35),
    ("merge", ORIGINAL): (29.36, 1.520e-2, 0.100, 0.30, 8.21, 0.37),
    ("ring", DC): (9.12, 1.037e-2, 0.101, 0.10, 1.20, 0.05),
    ("ring", ORIGINAL): (5.48, 1.520e-2, 0.131, 0.13, 1.20, 0.05),
}

#: The smallest string-stable gaps [s] in the paper's text, by law and V2V delay [s].
PAPER_GAPS = {(DC, 0.01): 0.01, (DC, 0.1): 0.10, (ORIGINAL, 0.01): 0.18, (ORIGINAL, 0.1): 0.57}
EXAMPLE_GAP = 0.4  # s, at which only DC-CACC is string stable
PAPER_RING_SPEEDS = {DC: 9.09, ORIGINAL: 5.45}  # m/s
