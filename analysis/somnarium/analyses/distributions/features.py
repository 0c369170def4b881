"""The measures: the four features of the joint fit, their models by stage, and each channel's own shape."""

from collections.abc import Iterable, Iterator

from somnarium.analyses.distributions import checks, wording
from somnarium.analyses.distributions.choice import REASONS
from somnarium.analyses.distributions.fitted import EPOCH_KEYS, OF_EPOCHS, FittedEpochs
from somnarium.analyses.distributions.parameters import FEATURES, DistributionParameters
from somnarium.basics.words import counted
from somnarium.framework.analysis import Result
from somnarium.framework.measures.table import MEASURES, Measure
from somnarium.framework.reporting.sections import ResultSection
from somnarium.measuring.cohort import Cohort
from somnarium.measuring.measure_set import Measured, MeasureSet
from somnarium.measuring.stage_models import StageModels
from somnarium.pages.blocks import Block, Choices, KeyNumber, Table
from somnarium.pages.figures.theme import stage_title, stages_among

Fitted = Result[DistributionParameters]


class Features(MeasureSet[DistributionParameters]):
    measures = FEATURES | {
        "excess_tail_weight": Measure(
            "Tail weight beyond its surrogates'", compared=False, averaged=("stage",)
        )
    }
    key_measures = [("tail_weight", stage) for stage in ("W", "N2", "N3", "R")]
    working_tables = frozenset({"setup", *OF_EPOCHS})

    def combine_recordings(self, cohort: Cohort[DistributionParameters]) -> Measured:
        fitted = cohort.computed(FittedEpochs)
        log, features = fitted.log, fitted.without_void_means(fitted.labelled("features"))
        setup = fitted.setup.drop(columns=["basis", "has_means"])
        recordings = cohort.job.subjects().merge(setup.assign(channels=setup["channels"].map(", ".join)))
        counts = log["left_out"].eq("").groupby(log["recording"]).agg(n_epochs="size", n_fitted="sum")
        recordings = recordings.join(counts, on="recording")
        tables = {
            "fits": fitted.labelled("fits"),
            "features": features,
            "epochs": log,
            "recordings": recordings,
        }
        if cohort.settings.drop_incomplete:
            tables["dropped"] = fitted.incomplete
        checks.note_doubts(cohort.job, fitted, recordings[recordings["n_fitted"] > 0])
        return Measured(
            by_epoch=fitted.pool.merge(features[EPOCH_KEYS]).drop(columns="subject"),
            tables=tables,
            excluded=log[log["left_out"].isin(list(REASONS))],
        )

    def key_numbers(self, result: Fitted) -> Iterator[KeyNumber]:
        fitted = result.tables["recordings"].query("n_fitted > 0")
        yield KeyNumber(
            "Epochs fitted", f"{fitted['n_fitted'].sum():,}", f"in {counted(len(fitted), 'night')}"
        )
        yield from super().key_numbers(result)

    def methods(self, result: Fitted) -> Iterable[str]:
        return wording.fit_sentences(result)


class FeaturesByStage(StageModels):
    title = "The four features by stage"
    modelled = FEATURES
    epochs_table = "features"
    log_axes = ("scale",)


def _has_channel_skews(result: Fitted) -> bool:
    return bool(result.tables[MEASURES]["measure"].eq("channel_skew").any())


def _channel_skews(result: Fitted, choices: Choices) -> Iterator[Block]:
    rows = result.tables[MEASURES].query("measure == 'channel_skew'")
    subjects = rows.groupby(["channel", "stage", "subject"], sort=False)["value"].mean()
    means = subjects.groupby(["channel", "stage"], sort=False).mean().unstack(sort=False)
    yield Table(
        "Mean over subjects",
        means.reset_index(),
        {"channel": "Channel"} | {stage: stage_title(stage) for stage in stages_among(means.columns)},
        "The skew of each channel's own distribution under the joint fit. Any montage has it, and a "
        "question can compare it.",
    )


class ChannelShapes(MeasureSet[DistributionParameters]):
    measures = {
        "channel_skew": Measure("The channel's own skew", compared=False, averaged=("stage",)),
        "tail_weight_alone": Measure(
            "Tail weight of the channel alone", "", "log", compared=False, averaged=("stage",)
        ),
        "skew_alone": Measure("Skew of the channel alone", compared=False, averaged=("stage",)),
    }
    page_sections = (ResultSection("channels", "Each channel's skew", _channel_skews, _has_channel_skews),)

    def combine_recordings(self, cohort: Cohort[DistributionParameters]) -> Measured:
        fitted = cohort.computed(FittedEpochs)
        if "channel_skews" not in fitted.parts:
            return Measured()
        shapes = fitted.parts["channel_skews"]
        if "channels_alone" in fitted.parts:
            shapes = shapes.merge(fitted.parts["channels_alone"], on=[*EPOCH_KEYS, "channel"])
        # The parts number the channels.
        names = fitted.setup[["recording", "channels"]].explode("channels")
        names["channel"] = names.groupby("recording").cumcount()
        shapes = shapes.merge(names).drop(columns="channel").rename(columns={"channels": "channel"})
        # The joint fit stands for the recording, and no single channel does.
        return Measured(by_epoch=shapes.assign(main_channel=False))

    def methods(self, result: Fitted) -> Iterator[str]:
        if result.tables[MEASURES]["measure"].eq("skew_alone").any():
            yield "The skew-scale mixture was also fitted to each channel alone."
