"""The faults of released versions that changed a number or a claim. None is ever taken off this list."""

import re

from somnarium.basics.words import folded
from somnarium.errors import InputError
from somnarium.framework.corrections import Correction, StoredRun
from somnarium.methods.sleep.limits import Trimming
from somnarium.reading.recordings.header import read_header
from somnarium.reading.recordings.labels import recognise, recognise_together
from somnarium.reading.scorings.events import event_kind


def _compares_groups(run: StoredRun) -> bool:
    return any(name.endswith(("group_contrasts", "condition_contrasts")) for name in run.tables)


def _compares_stages(run: StoredRun) -> bool:
    return "contrasts" in run.tables and bool(run.tables["contrasts"]["p"].notna().any())


def _has_spectra_or_waves(run: StoredRun) -> bool:
    return run.analysis_name == "sleep-events" or (
        run.analysis_name == "sleep-summary" and "band_power" in run.tables
    )


def _ignored_limits(run: StoredRun) -> bool:
    if run.analysis_name in ("sleep-summary", "seizures"):
        return False
    return any(
        any(event.kind.startswith("lights") for event in source.events)
        or (source.scoring and source.scoring.end_s - source.scoring.onset_s > 3600 * Trimming.over_h)
        for source in run.sources.values()
    )


def _ignored_channels_of_events(run: StoredRun) -> bool:
    labels = {event.label.casefold() for source in run.sources.values() for event in source.events}
    has_artefacts = any(re.search(r"art[ei]fa|^bad", label) for label in labels)
    has_autonomic = any(re.search("arousal", label) and event_kind(label) == "other" for label in labels)
    return has_artefacts or (has_autonomic and run.analysis_name == "sleep-summary")


def _was_a_seizure(label: str) -> bool:
    """The rule of release 0.1.0."""
    text = folded(label).partition("@@")[0]
    is_denied = re.search(r"\bfree\b|\b(no|non|not|pre|post|inter)[\W_]?(seiz|ictal)", text)
    is_an_end = re.search(r"(?<![a-z])(end(ed|s|e)?|offset|stop)(?![a-z])", text)
    is_named = re.search(r"seiz|^sz($|[_\W])|^(fn|gn|sp|cp|ab|tn|cn|tc|at|my)sz$|^ictal|anfall|\bcrise", text)
    return bool(is_named and not (is_denied or is_an_end))


def _mistook_seizures(run: StoredRun) -> bool:
    if run.analysis_name != "seizures":
        return False
    labels = {event.label for source in run.sources.values() for event in source.events}
    return any(_was_a_seizure(label) != (event_kind(label) == "seizure") for label in labels)


def _mistook_channels(run: StoredRun) -> bool:
    for source in run.sources.values():
        try:
            labels = [signal.label for signal in read_header(source.path).channels] if source.path else []
        except (InputError, OSError):
            continue
        if recognise_together(labels) != [recognise(label) for label in labels]:
            return True
    return False


CORRECTIONS = [
    Correction(
        "comparisons",
        "0.2.0",
        "Its comparisons of groups and conditions can claim a difference that is not there, and miss "
        "one that is: they were not adjusted over all measures, took one variance for all stages, and "
        "pooled the conditions. Each night's own values are not concerned.",
        _compares_groups,
    ),
    Correction(
        "stage-claims",
        "0.2.0",
        "What its finding says of differences between stages was adjusted within each feature alone, and is "
        "wrong more often than the 5% that it states.",
        _compares_stages,
    ),
    Correction(
        "found-artefacts",
        "0.2.0",
        "Its spectra and waves include every artefact that nobody had marked. One movement can double a "
        "stage's band power. The sleep statistics are not concerned.",
        _has_spectra_or_waves,
    ),
    Correction(
        "limits",
        "0.2.0",
        "It took in what lies outside the lights, or the daytime of a day-long scoring, which changes "
        "whatever it says of wake and of transitions.",
        _ignored_limits,
    ),
    Correction(
        "event-channels",
        "0.2.0",
        "An artefact that was marked on one channel or on another sensor removed its epochs from every "
        "channel, "
        "and an autonomic arousal counted as an arousal. Where an event's file names its channel in a "
        "column, add that file again first.",
        _ignored_channels_of_events,
    ),
    Correction(
        "distribution-claims",
        "0.2.0",
        "It took symmetric bursts for skew, let single epochs rule a night's mean, could take a "
        "difference in "
        "spectrum for one in tail weight, and gave a mean skew and location under an average reference, "
        "where both are zero by construction. Each epoch's fit is not concerned.",
        lambda run: run.analysis_name == "distributions",
    ),
    Correction(
        "wave-relations",
        "0.2.0",
        "It tested the relation of waves to tails and skew against zero, which Gaussian noise exceeds too.",
        lambda run: "relations" in run.tables and bool(run.tables["relations"]["p"].notna().any()),
    ),
    Correction(
        "rem-density",
        "0.2.0",
        "Its REM density used a threshold that the other stages set, so the same REM sleep could give "
        "less than half the density in another night. Slow waves that reached the two eyes unequally "
        "counted as movements.",
        lambda run: run.analysis_name == "eye-movements",
    ),
    Correction(
        "markov-nights",
        "0.2.0",
        "Its Markov test took one chain for all nights, and so could report a departure where the "
        "nights only differ from each other. The transitions are not concerned.",
        lambda run: "markov" in run.tables and run.tables["phases"]["recording"].nunique() > 1,
    ),
    Correction(
        "itakura-groups",
        "0.2.0",
        "Its test of groups can take a group that only varies more for one that differs, and miss a "
        "real difference, above all in groups of unlike size. The distances are not concerned.",
        lambda run: run.analysis_name == "itakura" and len(run.tables.get("groups", ())) > 0,
    ),
    Correction(
        "seizure-scores",
        "0.2.0",
        "Its tests take overlapping windows for independent, and give p-values that are far too small. "
        "Its sensitivity and false alarms count any overlap, so that an alarm that never stops scores "
        "perfectly. The index, the AUCs and the candidates are not concerned.",
        lambda run: (
            run.analysis_name == "seizures" and any(name in run.tables for name in ("detection", "selection"))
        ),
    ),
    Correction(
        "seizure-labels",
        "0.2.0",
        "Some of its marks were taken for seizures and are none, such as a button press or a seizure's "
        "end, or the other way round. All that it says of marked seizures is concerned. Have the study's "
        "files read again, and check its event labels.",
        _mistook_seizures,
    ),
    Correction(
        "numbered-caps",
        "0.2.0",
        "It took the numbers of a BioSemi or EGI cap for sites, such as A1 for a mastoid and E1 for an "
        "EOG, and left out the other electrodes. Whatever it says of signals is concerned.",
        _mistook_channels,
    ),
]
