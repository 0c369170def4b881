"""The sections on which model fits, and on how far that goes beyond chance."""

from collections.abc import Iterator

import pandas as pd

from somnarium.analyses.distributions import figures, wording
from somnarium.analyses.distributions.parameters import COMPARED_MODELS, FEATURES, DistributionParameters
from somnarium.analyses.distributions.selection import ALL_STAGES
from somnarium.framework.analysis import Result
from somnarium.methods.mixtures.models import MODELS
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Figure, Table, Text
from somnarium.pages.figures.theme import stage_title, stages_among
from somnarium.questions.cells import cell_name
from somnarium.questions.wording import level_title

Fitted = Result[DistributionParameters]


def model_comparison(result: Fitted, choices: Choices) -> Iterator[Block]:
    selection, calibrated = result.tables["selection"], "surrogates" in result.tables
    yield Text(
        "The scale mixture adds heavy tails to the Gaussian, the skew Gaussian adds skew, and the "
        "skew-scale mixture both. BIC picks one of them for each epoch."
    )
    views = {"relative": "above each epoch's least", "absolute": "as it is"}
    view = choices.select("bic", "Show BIC", views)
    yield view
    yield Figure(
        "How often each model is selected",
        figures.selection_bars(selection),
        "Solid bars are the epochs."
        + (
            " Hatched bars are their surrogates, which are Gaussian: any other choice there is BIC's mistake."
            if calibrated
            else ""
        ),
        half=True,
    )
    yield Figure(
        "BIC of each model",
        figures.bic_boxes(result.tables["fits"], relative=view.value == "relative"),
        (
            "Lower is better. Boxes span the middle half of the epochs, and whiskers the rest within 1.5 "
            "box heights."
        ),
        half=True,
    )
    columns = {"share": "Epochs", **({"surrogate_share": "Their surrogates"} if calibrated else {})}
    shares = pd.DataFrame(
        {"stage": stage, "of": title, "n_epochs": own["n_epochs"].iloc[0], **own.set_index("model")[column]}
        for stage, own in selection.groupby("stage", sort=False)
        for column, title in columns.items()
    )
    yield Table(
        "Share in which each model has the least BIC",
        _titled(shares),
        {"stage": "Stage", "n_epochs": "Epochs", "of": "Share of"}
        | {model: MODELS[model].title for model in COMPARED_MODELS},
        formats=dict.fromkeys(COMPARED_MODELS, numbers.percent),
    )
    yield _model_tests(result)


def _model_tests(result: Fitted) -> Table:
    of_shares = (
        result.tables["selection"].assign(first=COMPARED_MODELS[0]).rename(columns={"model": "second"})
    )
    tests = result.tables["bic_tests"].merge(
        of_shares, "left", ["stage", "first", "second"], suffixes=("", "_share")
    )
    p_values = (
        {"p_subjects": "p of BIC", "p_subjects_share": "p of share"}
        if tests["p_subjects"].notna().any()
        else {}
    )
    return Table(
        "The models in pairs",
        _titled(tests, "first", "second"),
        {
            "stage": "Stage",
            "first": "First",
            "second": "Second",
            "median_difference": "Median difference in BIC",
        }
        | p_values,
        "Below zero, the first model is the better."
        + (
            " The tests are signed-rank tests of the subjects' means, with Holm's adjustment within each "
            "stage. Hatamoto's, which take epochs as independent, are in the downloaded tables."
            if p_values
            else ""
        ),
        dict.fromkeys(p_values, numbers.p_value),
    )


def _titled(table: pd.DataFrame, *model_columns: str) -> pd.DataFrame:
    titles = {name: table[name].map(lambda model: MODELS[model].title) for name in model_columns}
    return table.assign(stage=table["stage"].map(stage_title), **titles)


def calibration(result: Fitted, choices: Choices) -> Iterator[Block]:
    yield Text(
        "BIC takes the samples as independent. EEG samples are not, so it finds tails and skew even in "
        "Gaussian signals. A surrogate is a Gaussian copy of an epoch, with the same spectra and random "
        "phases. Only what an epoch shows beyond its surrogates is evidence."
    )
    if "calibration" not in result.tables:
        yield Text("This run has no surrogates. Run it again with one or more for each epoch.", warning=True)
        return
    table = _titled(result.tables["calibration"])
    has_p_values = table["share_significant"].notna().any()
    yield Table(
        "Epochs against their own surrogates",
        table.replace({"stage": {ALL_STAGES: "All"}, "trait": wording.TRAIT_NAMES}),
        {"stage": "Stage", "trait": "Evidence of", "n_epochs": "Epochs", "share_outdone": "Epoch shows more"}
        | {"p_holm": "p (Holm)", "over": "Averaged and tested over"}
        | ({"share_significant": "Epochs with p ≤ 0.05"} if has_p_values else {}),
        "Tails are judged by the scale mixture's gain in log-likelihood over the Gaussian. Skew is judged "
        "against mirrored copies, which are symmetric and keep the epoch's tails and bursts. By chance an "
        "epoch shows more than its copy half of the time. Artefacts count as evidence too.",
        {"p_holm": numbers.p_value, "share_outdone": numbers.percent, "share_significant": numbers.percent},
    )
    yield _beside_surrogates(result)


def _beside_surrogates(result: Fitted) -> Table:
    titles = {name: measure.title for name, measure in FEATURES.items()}
    surrogates = result.tables["surrogates"].rename(columns=lambda name: name.removeprefix("mean_"))
    names = [name for name in titles if name in surrogates]
    medians = {"Epochs": result.tables["features"], "Their surrogates": surrogates}
    rows = [
        {"stage": stage_title(stage), "of": title, **epochs.loc[epochs["stage"] == stage, names].median()}
        for stage in stages_among(surrogates["stage"].unique())
        for title, epochs in medians.items()
    ]
    return Table(
        "Each feature beside its surrogates'",
        pd.DataFrame(rows),
        {"stage": "Stage", "of": "Median of"} | {name: titles[name] for name in names},
        "A spectrum alone gives some tail weight, so a difference in it is claimed only if it holds "
        "beyond the surrogates'.",
    )


def redraws(result: Fitted, choices: Choices) -> Iterator[Block]:
    tests = result.tables["redraws"]
    pairs = [
        f"{level_title(own.effect, own.first)} and {level_title(own.effect, own.second)}"
        for own in tests.itertuples()
    ]
    yield Table(
        "The tests in other samples of the same files",
        tests.assign(
            name=list(map(cell_name, tests["title"], tests["stage"], [""] * len(tests))), pair=pairs
        ),
        {
            "name": "Measure",
            "effect": "Effect",
            "pair": "Between",
            "n_significant": "Significant in",
            "n_draws": "Draws",
        }
        | {"least_p": "Least adjusted p", "greatest_p": "Greatest"},
        "Where a test comes out both ways, fit all epochs: that leaves nothing to the draw.",
        dict.fromkeys(("least_p", "greatest_p"), numbers.p_value),
    )
