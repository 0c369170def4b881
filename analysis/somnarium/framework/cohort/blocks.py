"""The tables of `stats.study` on a page: sections, a finding and a part of the methods paragraph."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from somnarium.basics.words import counted, listed
from somnarium.framework.cohort.study import FACTORS, Measure, StudyParameters
from somnarium.methods.statistics.paired import SIGNIFICANCE
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Figure, Section, Table, Text
from somnarium.pages.figures.stages import level_means, stage_violins
from somnarium.pages.figures.theme import literal, stage_title

_STARS = "one, two and three stars mean p under 0.05, 0.01 and 0.001 after Holm's adjustment"


@dataclass(frozen=True)
class StudyView:
    """`tables` are a result's. `rows` names the one whose epochs were given to `study_tables`."""

    tables: Mapping[str, pd.DataFrame]
    rows: str
    measures: Mapping[str, Measure]
    parameters: StudyParameters

    def sections(self, title: str) -> list[Section]:
        """One of this title for the stages, and one each for groups and conditions where there are any."""
        return [
            Section("features", title, self._stages),
            *(
                Section(f"{by}s", f"{by.capitalize()}s within each stage", partial(self._levels, by))
                for by in self._factors
            ),
        ]

    def finding(self) -> str:
        sentences = []
        for by in [None, *self._factors]:
            contrasts, what = self._table("contrasts", by), f"{by or 'stage'}s"
            if contrasts["p"].isna().all():
                sentences.append(f"The {what} could not be compared by a test.")
                continue
            significant = contrasts[contrasts["p_holm"] < SIGNIFICANCE]
            firm = significant.loc[significant["p_check"] < SIGNIFICANCE, "feature"].unique()
            doubtful = [name for name in significant["feature"].unique() if name not in firm]
            if len(firm):
                sentences.append(f"The {what} differ in {self._named(list(firm))} (Holm-adjusted p < 0.05).")
            if doubtful:
                sentences.append(
                    f"A difference between {what} in {self._named(doubtful)} is significant in the mixed "
                    "model, but no plain test of the subjects' means confirms it."
                )
            if significant.empty:
                tested = self._named(list(contrasts.dropna(subset="p")["feature"].unique()))
                sentences.append(f"No difference between the {what} is significant, in {tested}.")
        return " ".join(sentences)

    def methods(self) -> str:
        fitted = self.tables["models"].query("formula != ''")
        if fitted.empty:
            return "The data allowed no mixed model, and plain means are reported without tests."
        on_means = self.parameters.model_rows == "subject_means"
        formulas = dict.fromkeys(f"value ~ {formula.partition(' ~ ')[2]}" for formula in fitted["formula"])
        gamma_tests = "t tests from REML on the linearised response" if on_means else "z tests"
        families = {
            "gaussian": "Gaussian, by restricted maximum likelihood (REML) with Satterthwaite's degrees of "
            "freedom",
            "gamma": f"Gamma with a log link, by Laplace's approximation with {gamma_tests}",
        }
        kinds = [
            f"for {self._named(list(own['feature'].unique()))} they were {families[family]}"
            for family, own in fitted.groupby("family")
        ]
        rows = "each subject's mean in each stage" if on_means else "single epochs"
        fewest, most = fitted["n_subjects"].min(), fitted["n_subjects"].max()
        rows += f", of {f'{fewest} to ' * bool(fewest < most)}{counted(most, 'subject')}"
        paired = " Conditions that share subjects were compared by paired t tests." * (
            "condition" in self._factors
        )
        return (
            f"Mixed models ({'; '.join(formulas)}) were fitted to {rows}; {', and '.join(kinds)}. Estimated "
            "marginal means were compared in pairs, with Holm's adjustment within each model and a "
            "significance level of 5%. Each contrast was checked by a paired or Welch's t test on the "
            f"subjects' means.{paired}"
        )

    @property
    def _factors(self) -> list[str]:
        return [by for by in FACTORS if f"{by}_means" in self.tables]

    def _named(self, features: list[str]) -> str:
        return listed(
            title[0].lower() + title[1:] for title in (self.measures[name].title for name in features)
        )

    def _table(self, kind: str, by: str | None, feature: str | None = None) -> pd.DataFrame:
        table = self.tables[f"{by}_{kind}" if by else "marginal_means" if kind == "means" else kind]
        return table[table["feature"] == feature] if feature else table

    def _drawn(self, by: str | None) -> Iterator[tuple[str, Measure, list[pd.DataFrame]]]:
        """Each measure that has values, with its subjects, its means and its significant contrasts."""
        for name, measure in self.measures.items():
            subjects, means, contrasts = (
                self._table(kind, by, name) for kind in ("subject_means", "means", "contrasts")
            )
            if len(means):
                yield name, measure, [subjects, means, contrasts[contrasts["p_holm"] < SIGNIFICANCE]]

    def _stages(self, choices: Choices) -> Iterator[Block]:
        yield Text(
            "A violin is wide where many epochs lie, without the outermost 1%, and its box spans the middle "
            "half. Each dot is one subject's mean. The diamond is the marginal mean, with its 95% interval. "
            f"Brackets join stages that differ: {_STARS}."
        )
        yield from self._cautions(None)
        for name, measure, summaries in self._drawn(None):
            rows = self.tables[self.rows]
            epochs = pd.DataFrame({"stage": rows["stage"], "value": rows[name]})
            shown = np.isfinite(epochs["value"]) & ((epochs["value"] > 0) | (not measure.log))
            figure = stage_violins(epochs[shown], *summaries, log=measure.log)
            figure.update_layout(yaxis_title=literal(_with_unit(measure)))
            yield Figure(measure.title, figure, measure.meaning, half=True)
        yield from self._numbers(None)

    def _levels(self, by: str, choices: Choices) -> Iterator[Block]:
        yield Text(
            "Each dot is one subject's mean, beside the marginal mean and its 95% interval. Stars mark "
            f"stages in which {by}s differ: {_STARS}."
        )
        yield from self._cautions(by)
        for _, measure, (subjects, means, differing) in self._drawn(by):
            figure = level_means(subjects, means, differing, by, log=measure.log)
            yield Figure(
                measure.title, figure.update_layout(yaxis_title=literal(_with_unit(measure))), half=True
            )
        yield from self._numbers(by)

    def _cautions(self, by: str | None) -> Iterator[Text]:
        models = self.tables["models"]
        models = models[models["comparison"] == (by or "stage")]
        said = models.assign(text=models["statements"].str.split("\n")).explode("text").query("text != ''")
        for text, own in said.groupby("text", sort=False):
            which = "" if len(own) == len(models) else f"{self._named(list(own['feature'])).capitalize()}: "
            yield Text(which + text, warning=True)
        if self.parameters.model_rows == "epochs" and (models["formula"] != "").any():
            yield Text(
                "These models take single epochs as independent, which epochs of a night are not. Their "
                "intervals are too narrow and their p-values too small, the more so the more epochs there "
                "are.",
                warning=True,
            )
        contrasts = self._table("contrasts", by)
        if n_doubtful := (
            (contrasts["p_holm"] < SIGNIFICANCE) & ~(contrasts["p_check"] < SIGNIFICANCE)
        ).sum():
            yield Text(
                "The check in the table's last column does not confirm "
                f"{counted(n_doubtful, 'significant contrast')}. The model takes the spread between "
                "subjects to be the same everywhere, and its p-values are too small where the spread is "
                "larger. Report such a contrast with care.",
                warning=True,
            )

    def _numbers(self, by: str | None) -> Iterator[Table]:
        titles = {name: _with_unit(measure) for name, measure in self.measures.items()}
        means, contrasts = self._table("means", by), self._table("contrasts", by)
        level = {by: by.capitalize()} if by else {}
        yield Table(
            "Marginal means",
            means.assign(feature=means["feature"].map(titles), stage=means["stage"].map(stage_title)),
            {"feature": "Feature", "stage": "Stage", **level, "n_subjects": "Subjects", "estimate": "Mean"}
            | {"se": "Standard error", "lower": "95% from", "upper": "to"},
            "Each is the mean of a typical subject. Several nights of one subject count as one subject.",
        )
        if contrasts["p"].isna().all():
            return
        is_ratio = contrasts["feature"].map(lambda name: self.measures[name].family == "gamma")
        stages = {
            name: contrasts[name].map(stage_title) for name in (["stage"] if by else ["first", "second"])
        }
        yield Table(
            "Contrasts",
            contrasts.assign(
                feature=contrasts["feature"].map(titles),
                ratio=np.exp(contrasts["estimate"].where(is_ratio).astype(float)),
                **stages,
            ),
            {"feature": "Feature", **({"stage": "Stage"} if by else {}), "first": "First", "second": "Second"}
            | {"estimate": "Difference", "se": "Standard error", "ratio": "Ratio", "df": "df"}
            | {"p_holm": "p (Holm)", "p_check": "Check (Holm)"},
            "First less second. Where a ratio is given, the difference is its logarithm. The check is a t "
            "test on the subjects' means of these two alone, which assumes no common spread and has no "
            "covariates.",
            {"p_holm": numbers.p_value, "p_check": numbers.p_value},
        )


def _with_unit(measure: Measure) -> str:
    return f"{measure.title} ({measure.unit})" if measure.unit else measure.title
