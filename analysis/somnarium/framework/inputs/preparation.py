"""The table `preparation`: how each night of a run was recorded, limited and corrected by a person."""

from collections.abc import Iterable, Mapping

import pandas as pd

from somnarium.basics.words import counted, listed
from somnarium.framework.inputs.night import Night
from somnarium.methods.sleep.limits import SET_OFF, SET_ON
from somnarium.reading.recordings.channels import Channel
from somnarium.reading.recordings.prefilters import filters_text
from somnarium.reading.recordings.recording import Recording

PREPARATION = "preparation"
# In what nights can be unlike, for reasons that have nothing to do with the sleeper.
EQUIPMENT = {
    "recorded_rate": "sampling rate",
    "recorded_filters": "header's filters",
    "recorded_reference": "reference",
    "recorded_unit": "unit",
}
LIGHTS = "lights_marks"
SETUP = EQUIPMENT | {LIGHTS: "lights marks"}


def preparation_of(night: Night) -> dict[str, object]:
    source, limits = night.source, night.limits
    opened = night.recording if source.path else None
    return {
        **setup_of(night),
        "trimmed": "trimmed" in (limits.from_basis, limits.to_basis),
        "min_outside": float((~night.inside).sum() * night.epoch_s / 60),
        "lights_set": any(event.label in (SET_OFF, SET_ON) for event in source.events),
        "bad_channels": ", ".join(_names(opened.bad if opened else ())),
        "inverted_channels": ", ".join(_names(opened.inverted if opened else ())),
        "n_marked_artefacts": sum(event.kind == "artefact" for event in source.events),
        "n_overruled": sum(event.kind == "no_artefact" for event in source.events),
        "set_aside": "",
    }


def setup_of(night: Night) -> dict[str, str]:
    """By each key of SETUP. The equipment is that of the EEG, and empty without any."""
    bases = {"off": night.limits.from_basis, "on": night.limits.to_basis}
    marked = " and ".join(edge for edge, basis in bases.items() if basis == "lights")
    equipment = _equipment(night.recording) if night.source.path else dict.fromkeys(EQUIPMENT, "")
    return equipment | {LIGHTS: f"lights {marked}" if marked else "no lights marks"}


def _equipment(recording: Recording) -> dict[str, str]:
    eeg = [
        channel for channel in recording.channels if channel.kind == "EEG" and recording.is_readable(channel)
    ]
    # Left and right refer to opposite mastoids, which is one way of recording.
    references = ("a mastoid" if c.reference in ("M1", "M2") else c.reference or "not stated" for c in eeg)
    each = [
        (f"{channel.rate_hz:g} Hz" for channel in eeg),
        (filters_text(recording.prefilter_of(channel)) for channel in eeg),
        references,
        map(recording.unit_of, eeg),
    ]
    return {name: listed(sorted(set(texts)), most=3) for name, texts in zip(EQUIPMENT, each, strict=True)}


def _names(channels: Iterable[Channel]) -> list[str]:
    return sorted(channel.name for channel in channels)


def preparation_sentences(tables: Mapping[str, pd.DataFrame], *, with_reasons: bool = True) -> str:
    """Return the sentences of a methods paragraph on where nights were cut, and what people decided."""
    if PREPARATION not in tables:
        return ""
    is_aside = tables[PREPARATION]["set_aside"] != ""
    nights, sentences = tables[PREPARATION][~is_aside], []
    if len(cut := nights[nights["min_outside"] > 0]):
        how = [] if cut["trimmed"].all() else ["the lights marks"]
        if cut["trimmed"].any():
            how.append("a margin around the main sleep")
        sentences.append(
            f"In {counted(len(cut), 'night')}, what lay outside {' or '.join(how)} was left out."
        )
    decisions = {
        "had a channel marked bad": nights["bad_channels"] != "",
        "had an inverted channel corrected": nights["inverted_channels"] != "",
        "had lights marks set by a person": nights["lights_set"],
        "had found artefacts overruled": nights["n_overruled"] > 0,
    }
    if made := [f"{counted(n, 'night')} {text}" for text, own in decisions.items() if (n := int(own.sum()))]:
        sentences.append(f"On review, {listed(made)}.")
    if n_marked := int((nights["n_marked_artefacts"] > 0).sum()):
        sentences.append(f"Artefacts were marked in {counted(n_marked, 'night')}.")
    if is_aside.any():
        reasons = tables[PREPARATION].loc[is_aside, "set_aside"].value_counts()
        why = "; ".join(f"{reason}: {count}" for reason, count in reasons.items())
        excluded = f"A further {counted(is_aside.sum(), 'night')} had been set aside"
        sentences.append(f"{excluded} ({why})." if with_reasons else f"{excluded}.")
    return " ".join(sentences)
