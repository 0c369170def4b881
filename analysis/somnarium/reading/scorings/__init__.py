"""Read hypnograms and event lists in the layouts that labs have, and place them on a recording."""
