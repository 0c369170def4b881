"""The sentences of a methods paragraph that analyses have in common."""

from collections.abc import Iterable, Mapping

import pandas as pd

from somnarium.basics.words import counted, listed
from somnarium.framework.inputs.night import OUTSIDE, REASONS
from somnarium.framework.inputs.sources import Source
from somnarium.framework.parameters import SignalParameters


def cohort_sentence(sources: Iterable[Source]) -> str:
    """Give it the sources that yielded results, not all that were offered."""
    sources = list(sources)
    groups = pd.Series({source.subject.code: source.subject.group or "no group" for source in sources})
    sizes = listed(f"{group}: {size}" for group, size in groups.value_counts().sort_index().items())
    n_predicted = sum(bool(source.scoring and source.scoring.by_model) for source in sources)
    n_simulated = sum(source.simulated for source in sources)
    return (
        f"We analysed {counted(len(sources), 'recording')} of {counted(len(groups), 'subject')}"
        f"{f' ({sizes})' if groups.nunique() > 1 else ''}."
        f"{f' The data of {n_simulated} were simulated.' if n_simulated else ''}"
        f"{f' The stages of {n_predicted} were predicted by a model.' if n_predicted else ''}"
    )


def signal_sentences(
    parameters: SignalParameters,
    montages: Iterable[str],
    rates_hz: Iterable[float],
    *,
    more_filters_follow: bool = False,
) -> str:
    """Return the sentence on channels, rates and filters.

    `montages` has each recording's channel names as one text, and `rates_hz` the rate it was read at. Set
    `more_filters_follow` where the analysis goes on to describe filters of its own.
    """
    counts = pd.Series(list(montages)).value_counts()
    channels = "; ".join(
        f"{montage} in {counted(count, 'recording')}" if len(counts) > 1 else montage
        for montage, count in counts.items()
    )
    rates = " or ".join(f"{rate:g}" for rate in sorted(set(rates_hz)))
    low, high, filters = parameters.low_hz, parameters.high_hz, []
    if low or high:
        band = (
            f"band-pass of {low:g}–{high:g}"
            if low and high
            else f"{'high' if low else 'low'}-pass at {low or high:g}"
        )
        filters.append(f"a fourth-order Butterworth {band} Hz")
    if parameters.notch_hz:
        filters.append(f"a notch at {parameters.notch_hz:g} Hz, where that lay under half the sampling rate")
    sampled = f"The signals ({channels}) were {'re' if parameters.rate_hz else ''}sampled at {rates} Hz"
    if filters:
        return f"{sampled}, and filtered forwards and backwards with {listed(filters)}."
    return f"{sampled}." if more_filters_follow else f"{sampled}, and not filtered further."


def left_out_sentence(
    counts: Mapping[str, int], epoch_s: float, reasons: Mapping[str, str] | None = None
) -> str:
    """Return the sentence on excluded epochs, from their numbers by reason. An empty reason means used.

    `reasons` has the words for an analysis's own reasons.
    """
    wording = {**REASONS, **(reasons or {})}
    excluded = {reason: count for reason, count in counts.items() if reason not in ("", OUTSIDE) and count}
    commonest_first = sorted(excluded, key=lambda reason: -excluded[reason])
    why = listed(f"{excluded[reason]:,} {wording.get(reason, reason)}" for reason in commonest_first)
    n_used = counts.get("", 0)
    return (
        f"Of {counted(n_used + sum(excluded.values()), 'epoch')} of {epoch_s:g} s, {n_used:,} were "
        f"used{f', leaving out {why}' if why else ''}."
    )
