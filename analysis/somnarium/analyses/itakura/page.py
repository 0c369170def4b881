"""The result page of itakura."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from somnarium.analyses.itakura import figures, two_subjects, wording
from somnarium.analyses.itakura.groups import groups_of, subjects_in
from somnarium.analyses.itakura.pairs import between_and_within, subject_matrix
from somnarium.analyses.itakura.settings import least_order
from somnarium.analyses.itakura.two_subjects import opening_stage, subject_titles
from somnarium.analyses.itakura.wording import Compared
from somnarium.basics.words import counted
from somnarium.framework.reporting.sections import ResultSection, sections_of
from somnarium.framework.reporting.selectors import Selection
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Figure, KeyNumber, Page, Section, Table, Text
from somnarium.pages.figures.theme import stage_title, stages_among
from somnarium.reading.scorings.stages import SLEEP_STAGES


def build(result: Compared) -> Page:
    """Return the page, which opens with the tests of groups where there are any."""
    return Page.of(
        wording.findings(result),
        sections(result),
        caveats=wording.caveats(result),
        methods=[*wording.distance_sentences(result), wording.group_test_sentences(result)],
        key_numbers=_key_numbers(result),
    )


def sections(result: Compared) -> list[Section]:
    """Return the sections that suit the result. That on groups leads only if groups were tested."""
    groups = ResultSection("groups", "Within and between groups", _groups, "subject_distances")
    subjects = [
        ResultSection("subjects", "All subjects", _all_subjects, "subject_distances"),
        ResultSection("pair", "Two subjects", two_subjects.draw, "subject_distances"),
        ResultSection("paper", "Through N2 and REM", two_subjects.paper_stages, _has_paper_stages),
    ]
    opening = [groups, *subjects] if result.has_rows("groups") else [*subjects, groups]
    further = [
        ResultSection("subject", "One subject and each group", _one_subject, "group_distances"),
        ResultSection("stages", "Stages within a subject", _stages, _has_sleep_stages),
        ResultSection("order", "The order of the model", _order),
        ResultSection("recordings", "Channels and epochs", _recordings),
    ]
    return sections_of(result, [*opening, *further])


def _has_paper_stages(result: Compared) -> bool:
    return bool(result.tables["subject_distances"]["stage"].isin(two_subjects.PAPER_STAGES).any())


def _has_sleep_stages(result: Compared) -> bool:
    return bool(result.tables["stage_distances"]["first_stage"].isin(SLEEP_STAGES).any())


def _key_numbers(result: Compared) -> Iterator[KeyNumber]:
    yield KeyNumber("Subjects", f"{result.tables['recordings']['subject'].nunique():,}")
    if len(means := result.tables["subject_distances"]["distance"]):
        yield KeyNumber("Between two subjects", numbers.plain(float(means.median())), "median distance")
    if len(own := between_and_within(result.tables["stage_distances"])):
        between, within = (numbers.plain(float(value)) for value in own.mean())
        yield KeyNumber("Between stages", between, "mean distance within a subject")
        yield KeyNumber("Within a stage", within, "mean distance within a subject")


def beside_traces(result: Compared, recording: str, at_s: float) -> Iterator[Block]:
    epochs = result.tables["epochs"]
    night = epochs[epochs["recording"] == recording]
    if (own := night[night["epoch"] == at_s // result.parameters.epoch_s]).empty:
        yield Text("This epoch has no AR model.")
        return
    stage, rate_hz = own["stage"].iloc[0], float(result.tables["recordings"]["rate_hz"].iloc[0])
    models = {"This epoch": own, f"All {stage_title(stage)}": night[night["stage"] == stage]}
    yield Figure("AR spectrum", figures.spectra_figure(models, rate_hz).update_layout(height=220))


def _all_subjects(result: Compared, choices: Choices) -> Iterator[Block]:
    means, group_of = result.tables["subject_distances"], groups_of(result.tables["recordings"])
    selection = Selection(result, choices)
    yield selection.choose_stage(means, opening_stage(means["stage"]))
    in_stage, points = selection.rows(means), selection.rows("embedding")
    subjects = subjects_in(in_stage, group_of)
    lacking = len(group_of) - len(subjects)
    yield Figure(
        f"Mean distance between subjects in {stage_title(selection.stage)}",
        figures.matrix_figure(subject_matrix(in_stage, subjects), group_of[subjects]),
        "Dark cells are subjects with alike spectra."
        + (" Groups that differ show as dark blocks on the diagonal." if group_of.nunique() > 1 else "")
        + f" The thinnest cell rests on {counted(in_stage['n_pairs'].min(), 'pair')} of epochs."
        + (f" Left out for want of this stage: {counted(lacking, 'subject')}." if lacking else ""),
        half=True,
        single_subjects=True,
    )
    if points["share_shown"].notna().any():
        yield Figure(
            "The same as a map",
            figures.embedding_figure(points, group_of),
            "Classical scaling: the gap between two points is about the square root of their distance. The "
            f"plane shows {points['share_shown'].iloc[0]:.0%} of the spread, and its axes have no meaning.",
            half=True,
            single_subjects=True,
        )


def _groups(result: Compared, choices: Choices) -> Iterator[Block]:
    if (tests := result.tables["groups"]).empty:
        yield Text(
            "Comparing groups takes at least two of them, with two subjects each, who share a stage. Give "
            "the subjects their groups on the study's page, or in a manifest."
        )
        return
    yield from distances_by_group(result)
    yield from _test_tables(tests, result.tables["group_spreads"])


def distances_by_group(result: Compared) -> Iterator[Block]:
    """Yield the figure of distances within and between groups, after any warning on the groups' sizes."""
    if too_few := wording.too_few(result):
        yield Text(too_few, warning=True)
    group_of, means = groups_of(result.tables["recordings"]), result.tables["subject_distances"]
    first, second = means["first"].map(group_of), means["second"].map(group_of)
    names, within = group_of.unique().tolist(), first == second
    kinds = means.assign(
        within=within,
        kind=np.where(within, "Within " + first, "Between groups"),
        rank=np.where(within, first.map(names.index), len(names)),
    )
    yield Figure(
        "Distances within and between groups",
        figures.within_between_figure(kinds[(first != "") & (second != "")]),
        "Median, quartiles and whiskers over pairs of subjects. If the groups differ, the grey box stands "
        "above the others. A group that is only more varied raises its own box too.",
    )


def _test_tables(tests: pd.DataFrame, spreads: pd.DataFrame) -> Iterator[Block]:
    formats = dict.fromkeys(["p", "p_holm", "p_spread", "p_spread_holm", "smallest_p_holm"], numbers.p_value)
    headings = {"stage": "Stage", "n_subjects": "Subjects", "within": "Within", "between": "Between"}
    headings |= {"welch": "Welch's F", "p": "p", "p_holm": "Adjusted p", "smallest_p_holm": "Least possible"}
    yield Table(
        "Location: do the groups' typical spectra differ?",
        tests.assign(stage=tests["stage"].map(stage_title)),
        headings,
        "Welch's F allows for groups of unlike size and spread. p is the share of ways to deal whole "
        "subjects into such groups that give at least this F. Holm's adjustment runs over both tables. The "
        "last column is the least adjusted p that groups of these sizes could give. Age, sex and equipment "
        "are not allowed for.",
        formats,
    )
    wide = spreads.pivot(index="stage", columns="group", values="spread")
    headings = {"stage": "Stage"} | {f"in {group}": f"Spread in {group}" for group in wide}
    yield Table(
        "Spread: does one group vary more?",
        tests.join(wide.add_prefix("in "), on="stage").assign(stage=tests["stage"].map(stage_title)),
        headings | {"spread_f": "F", "p_spread": "p", "p_spread_holm": "Adjusted p"},
        "A group's spread is its members' mean length to its centre, where a length is about the square root "
        "of a distance. It also grows with how much each member's own epochs vary. The test needs three "
        "subjects in every group.",
        formats,
    )


def _one_subject(result: Compared, choices: Choices) -> Iterator[Block]:
    summary, means = result.tables["group_distances"], result.tables["subject_distances"]
    present, group_of = set(summary["subject"]), groups_of(result.tables["recordings"])
    options = {name: title for name, title in subject_titles(result).items() if name in present}
    subject = choices.select("subject", "Subject", options)
    yield subject
    own = means[(means["first"] == subject.value) | (means["second"] == subject.value)]
    other = own["first"].where(own["first"] != subject.value, own["second"])
    own = own.assign(other=other, group=other.map(group_of))
    yield Figure(
        f"Distance from {subject.value} to each group",
        figures.to_groups_figure(own[own["group"] != ""], group_of),
        "Small marks are the other subjects, and large ones their mean. Lying nearer to a group does not put "
        "a person in it: age, skull and electrodes also shape the spectrum.",
    )


def _stages(result: Compared, choices: Choices) -> Iterator[Block]:
    stages = result.tables["stage_distances"]
    present = set(stages["subject"])
    options = {name: title for name, title in subject_titles(result).items() if name in present}
    subject = choices.select(
        "subject", "Subject", ({"": "Mean of all"} if len(options) > 1 else {}) | options
    )
    yield subject
    own = stages[stages["subject"] == subject.value] if subject.value else stages
    summary = between_and_within(own)
    larger = (summary["between"] > summary["within"]).sum()
    yield Figure(
        "Mean distance between a subject's own epochs",
        figures.stages_figure(
            own.groupby(["first_stage", "second_stage"], as_index=False)["distance"].mean()
        ),
        "Over all pairs of epochs. The diagonal is how much a stage varies in itself, and gives the scale "
        "for every other distance on this page."
        + (
            f" Stages lie further apart than that in {larger} of {len(summary)} subjects."
            if len(summary) > 1
            else ""
        ),
    )


def _order(result: Compared, choices: Choices) -> Iterator[Block]:
    curve, recordings = result.tables["aic"], result.tables["recordings"]
    used, least, n_recordings = (
        int(recordings["order"].iloc[0]),
        least_order(curve),
        curve["n_recordings"].iloc[0],
    )
    marked = [(used, "Used, least AIC")] if used == least else [(used, "Used"), (least, "Least AIC")]
    yield Figure(
        f"AIC is least at order {least}, and order {used} was used",
        figures.aic_figure(curve, marked),
        f"The mean over Yule–Walker fits to {counted(curve['n_epochs'].iloc[0], 'epoch')}"
        + (
            f" of the {counted(n_recordings, 'recording')} that needed no resampling"
            if n_recordings < len(recordings)
            else ""
        )
        + ". A higher order follows finer detail of the spectrum."
        + (
            " The curve is still falling at its end, so it has no true least here."
            if least == curve["order"].max()
            else ""
        ),
    )


def _recordings(result: Compared, choices: Choices) -> Iterator[Block]:
    epochs = result.tables["epochs"]
    counts = pd.crosstab(epochs["recording"], epochs["stage"])
    yield Table(
        "Usable epochs of each recording",
        result.tables["recordings"].replace({"group": {"": None}}).join(counts, on="recording"),
        {
            "recording": "Recording",
            "subject": "Subject",
            "group": "Group",
            "channel": "Channel",
            "stored_rate_hz": "Stored at (Hz)",
            **{stage: stage_title(stage) for stage in stages_among(counts.columns)},
        },
        f"All were modelled at {result.tables['recordings']['rate_hz'].iloc[0]:g} Hz.",
        {"stored_rate_hz": "{:g}".format},
    )
