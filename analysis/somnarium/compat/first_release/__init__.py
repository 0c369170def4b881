"""Present a result of release 0.1.0, which stored no methods paragraph, and in its backups no sections."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from somnarium.compat.derived import Derivations
from somnarium.compat.first_release import comparisons, itakura, seizures, sleep_analyses, staging
from somnarium.compat.first_release.presenter import Presenter
from somnarium.framework.analysis import Analysis, Result
from somnarium.pages.blocks import Section

_PRESENTERS: dict[str, Presenter] = {
    "sleep-summary": sleep_analyses.SleepSummary(),
    "sleep-events": sleep_analyses.SleepEvents(),
    "distributions": sleep_analyses.Distributions(),
    "superstatistics": sleep_analyses.Superstatistics(),
    "eye-movements": sleep_analyses.EyeMovements(),
    "staging": staging.Staging(),
    "itakura": itakura.Itakura(),
    "seizures": seizures.Seizures(),
}


def derivations(analysis_name: str, stored: Mapping[str, pd.DataFrame]) -> Derivations:
    """Return how to derive the tables and columns that the release lacked."""
    return _PRESENTERS.get(analysis_name, Presenter()).derivations(stored)


def sections(analysis: Analysis[Any], result: Result[Any]) -> list[Section]:
    """Return the release's comparisons, and then today's sections, changed where its results differ."""
    presenter = _PRESENTERS.get(analysis.name, Presenter())
    return [*comparisons.sections(result.tables), *presenter.sections(analysis, result)]


def methods(analysis: Analysis[Any], result: Result[Any]) -> str:
    """Return a methods paragraph that says what the release did."""
    presenter = _PRESENTERS.get(analysis.name, Presenter())
    sentences = [*presenter.methods(analysis, result), *comparisons.methods(result.tables)]
    return " ".join(filter(None, sentences))
