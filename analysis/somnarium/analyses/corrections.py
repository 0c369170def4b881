"""The faults of released versions that changed a number or a claim. None is ever taken off this list."""

from somnarium.framework.corrections import Correction

CORRECTIONS: list[Correction] = []
