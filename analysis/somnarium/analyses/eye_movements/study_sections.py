"""The sections on the whole study, and the order of all sections."""

from collections.abc import Iterator

import pandas as pd

from somnarium.analyses.eye_movements import figures, night_sections
from somnarium.analyses.eye_movements.counts import MINI_EPOCH_S
from somnarium.analyses.eye_movements.figures import GROUPING_TITLES, SIGNAL_TITLES, class_title
from somnarium.analyses.eye_movements.night_sections import signal_units
from somnarium.analyses.eye_movements.wording import EyeResult
from somnarium.basics.words import counted
from somnarium.framework.reporting.sections import ResultSection
from somnarium.framework.reporting.selectors import Selection
from somnarium.methods.eye_movements.detection import KINDS
from somnarium.methods.eye_movements.model import STAGES
from somnarium.methods.eye_movements.published import TABLE_2
from somnarium.methods.eye_movements.signals import SIGNALS
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Figure, Table, Text
from somnarium.pages.figures.theme import stage_title, stages_among


def _agreement(result: EyeResult, choices: Choices) -> Iterator[Block]:
    selection = Selection(result, choices)
    everything = (
        "All nights" if result.tables["agreement"]["held_out"].nunique() == 1 else "All held-out nights"
    )
    recording = selection.choose_one_or_all("agreement", everything)
    yield recording
    cells = selection.rows("agreement" if recording.value else "overall")
    rows = []
    for (order, grouping), own in cells.groupby(["smoothing_s", "grouping"], sort=False):
        without, with_delta = own[~own["delta"]].iloc[0], own[own["delta"]]
        rows.append(
            {
                "grouping": GROUPING_TITLES[grouping],
                "order": order,
                "with": _agreement_text(with_delta.iloc[0]) if len(with_delta) else None,
                "without": _agreement_text(without),
                "commonest": without["commonest_share"],
                "paper": "\N{NBSP}/\N{NBSP}".join(map(numbers.percent, TABLE_2[order, grouping])),
            }
        )
    sizes = cells.groupby("delta")["n_epochs"].max()
    yield Table(
        "Epochs in which the model agrees, "
        + ("by held-out subject" if cells["held_out"].all() else "on subjects that it was trained on"),
        pd.DataFrame(rows),
        {
            "grouping": "Classes",
            "order": "Smoothing (s)",
            "with": "With delta",
            "without": "Without delta",
            "commonest": "Commonest class",
            "paper": "Koivuluoma et al., with / without",
        },
        f"Of {counted(sizes[False], 'epoch')}"
        + (f", or with delta the {sizes[True]:,} that have it" if sizes.nunique() > 1 else "")
        + ". Each row is a model of its own, and is of use only if it beats always naming the commonest "
        "class. Cohen's κ is 0 for chance. Koivuluoma et al. tested three healthy subjects with their own "
        "detector.",
        {"commonest": numbers.percent},
    )


def _agreement_text(cell: pd.Series) -> str:
    kappa = f"\N{NBSP}(κ\N{NBSP}{cell['kappa']:.2f})".replace("-", "−") if pd.notna(cell["kappa"]) else ""
    return numbers.percent(cell["accuracy"]) + kappa


def _by_stage(result: EyeResult, choices: Choices) -> Iterator[Block]:
    rates, quantiles = result.tables["rates"], result.tables["_quantiles"]
    if rates["stage"].isin(STAGES).any():
        rates = rates[rates["stage"].isin(STAGES)]
        yield Figure(
            "The signals in each scored stage",
            figures.by_stage_figure(quantiles[quantiles["stage"].isin(STAGES)], signal_units(result)[1]),
            "Median, quartiles and whiskers over the seconds of all nights. Smoothing carries a stage's "
            "movements into its neighbours.",
        )
    totals = rates.groupby(["stage", "kind"])[["n_movements", "minutes"]].sum()
    table = (
        (totals["n_movements"] / totals["minutes"]).unstack().join(totals["minutes"].groupby("stage").max())
    )
    yield Table(
        "Movements a minute",
        table.loc[stages_among(table.index)].rename(index=stage_title).reset_index(),
        {"stage": "Stage", "minutes": "Minutes", **{kind: SIGNAL_TITLES[kind] for kind in KINDS}},
        "Over the usable epochs of all nights. Many movements in N2 or N3 suggest that the EEG is leaking "
        "in. One threshold serves the whole night, so a stage's rate depends on the other stages too.",
        {"minutes": "{:,.1f}".format, **dict.fromkeys(KINDS, "{:.2f}".format)},
    )


def _model(result: EyeResult, choices: Choices) -> Iterator[Block]:
    grouping = choices.select("grouping", "Classes", GROUPING_TITLES)
    yield grouping
    gaussians, order = result.tables["gaussians"], result.parameters.smoothing_s
    own = gaussians[(gaussians["smoothing_s"] == order) & (gaussians["grouping"] == grouping.value)]
    texts = [f"{_digits(r.mean)} ({_digits(r.variance)})" for r in own.itertuples()]
    cells = own.assign(text=texts).pivot(index=["stage", "prior"], columns="signal", values="text")
    table = cells.reset_index("prior").loc[own["stage"].unique()].rename(index=class_title).reset_index()
    titles = {**SIGNAL_TITLES, "delta": f"Delta ({signal_units(result)[1]})"}
    model = result.parameters.model or result.model
    yield Table(
        "Mean (and variance) of each signal",
        table,
        {"stage": "Class", "prior": "Prior", **{name: titles[name] for name in SIGNALS if name in table}},
        f"With {order} s of smoothing, trained on {model and model.trained_on}. The prior is the share of "
        "the time. A signal that hardly varies is given the variance floor. Koivuluoma's Table 1 also holds "
        "variances, under the heading STD.",
        {"prior": numbers.percent},
    )


def _digits(value: float) -> str:
    return f"{value:.3f}" if value == 0 or 0.001 <= value < 1 else numbers.plain(value)


def _density(result: EyeResult, choices: Choices) -> Iterator[Block]:
    if (density := result.tables["rem_density"]).empty:
        yield Text("REM density needs epochs that a person scored as REM, and there are none.")
        return
    nights = density.merge(result.tables["recordings"])
    if len(nights) > 1:
        yield Figure("REM density of each night", figures.density_figure(nights), "Each dot is a night.")
    yield Table(
        "Rapid movements in REM sleep",
        nights,
        {
            "recording": "Recording",
            "rem_min": "REM (min)",
            "n_rapid": "Count",
            "per_min": "Per minute",
            "mini_epoch_share": f"{MINI_EPOCH_S[result.parameters.epoch_s]}-s pieces with one",
            "rem_threshold": "Threshold",
            "unit": "Unit",
        },
        "Steep movements in the usable epochs that were scored as REM. They have a threshold of their own, "
        "which no other stage affects. The count still depends on the electrodes and the amplifier, so "
        "compare it only within one study.",
        {"rem_min": "{:.1f}".format, "mini_epoch_share": numbers.percent},
    )


def _recordings(result: EyeResult, choices: Choices) -> Iterator[Block]:
    recordings = result.tables["recordings"]
    yield Table(
        "Recordings",
        recordings.assign(
            eog=[", ".join(filter(None, pair)) for pair in recordings[["eog", "second_eog"]].to_numpy()],
            eeg=recordings["eeg"].replace("", None),
        ),
        {
            "recording": "Recording",
            "eog": "EOG",
            "eeg": "EEG",
            "scorers": "Scorers",
            "unit": "Unit",
            "threshold": "Threshold",
            "rapid_threshold": "For rapid",
            "slow_threshold": "For slow",
            "n_on_slow_waves": "Dropped on slow waves",
        },
        "The threshold is Koivuluoma's: the EOG's median standard deviation, in the unit shown. It is raised "
        "for rapid or slow movements where noise alone would pass it.",
        {"n_on_slow_waves": "{:,.0f}".format},
    )


SECTIONS = (
    ResultSection("movements", "The eye movements", night_sections.eog_section),
    ResultSection("signals", "The signals through the night", night_sections.signals_section),
    ResultSection("depth", "Sleep depth", night_sections.depth_section, needs="gaussians"),
    ResultSection("agreement", "Agreement with the scorer", _agreement, needs="overall"),
    ResultSection("stages", "By stage", _by_stage),
    ResultSection("model", "The fitted model", _model, needs="gaussians"),
    ResultSection("density", "REM density", _density),
    ResultSection("recordings", "Channels and thresholds", _recordings),
)
