"""The tables of groups and conditions in the layout of version 0.1.0, which scripts rely on."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import pandas as pd

from somnarium.basics.long_tables import concatenate_tables
from somnarium.framework.analysis import Tables
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Figure, Section, Table
from somnarium.pages.figures.effects import points_by_level
from somnarium.pages.figures.theme import stage_title
from somnarium.questions.answer import Answer

FACTORS = ("group", "condition")


@dataclass(frozen=True)
class ReleasedLayout:
    """`in_differences` are the features that were released as differences, and are now tested as ratios."""

    features: Collection[str]
    prefix: str = ""
    by_stage: bool = True
    in_differences: Collection[str] = ()

    def tables(self, answer: Answer, measures: pd.DataFrame) -> Tables:
        """`answer` is on the released scales. A contrast is the first level less the second."""
        tables: Tables = {}
        models = []
        stage = ["stage"] if self.by_stage else []
        for by in FACTORS:
            estimates, means, data = (
                self._of_features(table[table[column] == by])
                for table, column in (
                    (answer.estimates, "effect"),
                    (answer.means, "effect"),
                    (answer.data, "_effect"),
                )
            )
            if estimates.empty:
                continue
            means = means.rename(columns={"level": by, "mean": "estimate"})
            contrasts = estimates.assign(
                estimate=-estimates["estimate"],
                p_holm=estimates["p_adjusted"],
                p_check=estimates["p_adjusted"],
            )
            sizes = self._of_features(measures[measures["main_channel"]])[
                ["feature", "recording", "stage", "n_epochs"]
            ]
            nights = data.astype({by: str, "stage": str}).merge(
                sizes.fillna({"n_epochs": 1}).astype({"n_epochs": int})
            )
            subjects = nights.groupby(["feature", "subject", by, *stage], as_index=False)
            tables |= {
                f"{by}_means": means[
                    ["feature", *stage, by, "estimate", "se", "lower", "upper", "df", "n_subjects"]
                ],
                f"{by}_contrasts": contrasts[
                    ["feature", *stage, "first", "second", "estimate", "se", "df", "p", "p_holm", "p_check"]
                ],
                f"{by}_subject_means": subjects.agg(value=("value", "mean"), n_epochs=("n_epochs", "sum")),
            }
            statements = "\n".join(answer.remarks.loc[answer.remarks["effect"] == by, "text"])
            models.append(_models(estimates, by, statements))
        if models:
            tables["models"] = concatenate_tables(models)
        return {self.prefix + name: table for name, table in tables.items()}

    def _of_features(self, table: pd.DataFrame) -> pd.DataFrame:
        return table[table["measure"].isin(list(self.features))].rename(columns={"measure": "feature"})


def _models(estimates: pd.DataFrame, by: str, statements: str) -> pd.DataFrame:
    rows = []
    for feature, own in estimates.groupby("feature", sort=False):
        covariates = filter(None, own["covariates"].iloc[0].replace(" and ", ", ").split(", "))
        formula = " + ".join([f"{feature} ~ {by}", *covariates, "(1 | subject)"])
        family = "lognormal" if (own["scale"] == "log").any() else "gaussian"
        rows.append(
            (
                feature,
                by,
                family,
                formula if own["p"].notna().any() else "",
                own["n_subjects"].max(),
                statements,
            )
        )
    return pd.DataFrame(
        rows, columns=["feature", "comparison", "family", "formula", "n_subjects", "statements"]
    )


def sections_of_version_1(tables: Mapping[str, pd.DataFrame]) -> Iterator[Section]:
    """For a result that has only these tables, with the values that version 0.1.0 gave them."""
    for prefix, what in (("", ""), ("power_", ": band power")):
        for by in FACTORS:
            if f"{prefix}{by}_means" in tables:
                yield Section(
                    f"{prefix}{by}s", f"{by.capitalize()}s{what}", partial(_draw, tables, prefix, by)
                )


def _draw(tables: Mapping[str, pd.DataFrame], prefix: str, by: str, choices: Choices) -> Iterator[Block]:
    subjects, means, contrasts = (
        tables[f"{prefix}{by}_{kind}"] for kind in ("subject_means", "means", "contrasts")
    )
    titles = {name: name.replace("_", " ").capitalize() for name in means["feature"].unique()}
    yield (chosen := choices.select("measure", "Measure", titles))
    subjects, means = (
        table[table["feature"] == chosen.value].assign(
            series=lambda own: own[by] if "stage" in own else "",
            level=lambda own: own["stage"].map(stage_title) if "stage" in own else own[by],
        )
        for table in (subjects, means)
    )
    axes = "Stage" if "stage" in means else by.capitalize(), titles[chosen.value]
    points = subjects.assign(recording=subjects["subject"])
    figure = points_by_level(points, means.rename(columns={"estimate": "mean"}), axes, log=False)
    yield Figure(
        axes[1], figure, "Each dot is one subject's mean. A diamond is the model's, with its 95% interval."
    )
    stage = {"stage": "Stage"} if "stage" in contrasts else {}
    yield Table(
        "Contrasts",
        contrasts.assign(feature=contrasts["feature"].map(titles)),
        {
            "feature": "Measure",
            **stage,
            "first": by.capitalize(),
            "second": "Against",
            "estimate": "Difference",
        }
        | {"se": "Standard error", "p_holm": "Adjusted p"},
        "Differences in power, scale, tail weight and standard deviation are those of their logarithms.",
        {"p_holm": numbers.p_value},
    )
