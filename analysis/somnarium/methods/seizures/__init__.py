"""The seizure index of Furui et al. 2021 and its companions, on arrays."""
