"""What counts as a spindle, a slow wave and a test of their coupling under `preset=wavelet`.

These stand apart from the detectors, so that a page can state them without loading a compiler.
"""

Band = tuple[float, float]

SPINDLE_BAND_HZ: Band = (11, 16)
N_CYCLES, SMOOTHING_S = 7, 0.1
CORE_MULTIPLE, EDGE_MULTIPLE = 3.0, 1.5
CORE_S, SHORTEST_S, LONGEST_S, JOINED_S = 0.3, 0.5, 3.0, 0.5
# A band that is centred on a night's own peak reaches this far to each side.
OWN_REACH_HZ = 1.5

SLOW_BAND_HZ: Band = (0.3, 1.5)
NEGATIVE_S, POSITIVE_S = (0.3, 1.5), (0.1, 1.0)
TROUGH_UV, CREST_UV, HEIGHT_UV = (40, 200), (10, 150), (75, 350)

N_SHIFTS, FEWEST_COUPLED = 999, 10
