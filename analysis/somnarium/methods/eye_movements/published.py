"""The numbers that Koivuluoma, Värri and Flexer (2000) print."""

CITATION = "Koivuluoma, Värri and Flexer (2000)"
THRESHOLDS_UV = (5, 22)
# The fixed threshold of the detector that the paper began from.
FIRST_THRESHOLD_UV = 10.0

# Table 2, by (N, grouping): the share of epochs with delta, and without.
TABLE_2 = {
    (100, "stages"): (0.7173, 0.6683),
    (100, "wake_nrem_rem"): (0.8295, 0.8221),
    (100, "nrem_or_not"): (0.9001, 0.8924),
    (50, "stages"): (0.6922, 0.6488),
    (50, "wake_nrem_rem"): (0.8079, 0.8016),
    (50, "nrem_or_not"): (0.8757, 0.8637),
}
