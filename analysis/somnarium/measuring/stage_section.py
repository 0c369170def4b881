"""The stages of an analysis's epochs on a page: the paper's models, and the tests that the finding uses."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from somnarium.basics.words import counted, in_a_sentence, listed
from somnarium.framework.measures.table import Measure
from somnarium.framework.notes import note_block, notes_in
from somnarium.measuring.parameters import StudyParameters
from somnarium.methods.statistics.paired import SIGNIFICANCE
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Figure, Table, Text
from somnarium.pages.figures.stages import stage_violins
from somnarium.pages.figures.theme import literal, stage_title
from somnarium.questions.answer import ESTIMATES
from somnarium.questions.estimating import ESTIMATE_COLUMNS
from somnarium.questions.sections import estimates_table

STAGE_SECTION = "features"
STAGE_MODELS, MODEL_NOTES = "stage_models", "_stage_model_notes"


@dataclass(frozen=True)
class StageView:
    """`tables` are a result's. `epochs` names the one that was given to `stage_model_tables`."""

    tables: Mapping[str, pd.DataFrame]
    epochs: str
    measures: Mapping[str, Measure]
    parameters: StudyParameters
    log_axes: Collection[str] = ()

    def models_sentence(self) -> str:
        """Return the sentence of the methods that states the models."""
        fitted = self.tables[STAGE_MODELS].query("formula != ''")
        if fitted.empty:
            return "The data allowed no mixed model of the stages, and their plain means are reported."
        on_means = self.parameters.model_rows == "subject_means"
        formulas = dict.fromkeys(f"value ~ {formula.partition(' ~ ')[2]}" for formula in fitted["formula"])
        gamma_tests = "t tests from REML on the linearised response" if on_means else "z tests"
        families = {
            "gaussian": "Gaussian, by restricted maximum likelihood (REML) with Satterthwaite's degrees of "
            "freedom",
            "gamma": f"Gamma with a log link, by Laplace's approximation with {gamma_tests}",
        }
        kinds = [
            f"for {self._named(own['feature'])} they were {families[family]}"
            for family, own in fitted.groupby("family")
        ]
        rows = "each subject's mean in each stage" if on_means else "single epochs"
        fewest, most = fitted["n_subjects"].min(), fitted["n_subjects"].max()
        subjects = counted(most, "subject") if fewest == most else f"{fewest} to {most} subjects"
        return (
            f"The stages' marginal means came from mixed models ({'; '.join(formulas)}) of {rows}, of "
            f"{subjects}; {', and '.join(kinds)}."
        )

    def _named(self, features: Iterable[str]) -> str:
        return listed(in_a_sentence(self.measures[name].title) for name in features)

    def _of(self, table: str, feature: str) -> pd.DataFrame:
        return self.tables[table][self.tables[table]["feature"] == feature]

    def tests(self) -> pd.DataFrame:
        """Return the tests between stages that the finding draws on. A study of one stage has none."""
        if ESTIMATES not in self.tables:
            return pd.DataFrame(columns=ESTIMATE_COLUMNS)
        return self.tables[ESTIMATES].query("effect == 'stage'")

    def draw(self, choices: Choices) -> Iterator[Block]:
        """Yield a figure for each measure, and a table of tests, means or contrasts."""
        tests = self.tests()
        yield from self.figures(tests)
        options = {"means": "Marginal means"}
        if tests["p"].notna().any():
            options = {"tests": "Differences between stages"} | options
        if self.tables["contrasts"]["p"].notna().any():
            options["paper"] = "Contrasts of Hatamoto's models"
        shown = choices.select("table", "Table", options)
        yield shown
        if shown.value == "tests":
            yield estimates_table(tests)
        else:
            yield self.means_table() if shown.value == "means" else self.contrasts_table()

    def figures(self, tests: pd.DataFrame) -> Iterator[Block]:
        """Yield the figures with their cautions. `tests` has measure, first, second and p_adjusted."""
        yield Text(
            "A violin is wide where many epochs lie, without the outermost 1%, and its box spans the middle "
            "half. Each dot is one subject's mean. The diamond is the marginal mean, with its 95% interval. "
            "Brackets join stages that differ: one, two and three stars mean an adjusted p under 0.05, 0.01 "
            "and 0.001."
        )
        yield from self._cautions()
        for name, measure in self.measures.items():
            if len(means := self._of("marginal_means", name)):
                differing = tests[(tests["measure"] == name) & (tests["p_adjusted"] < SIGNIFICANCE)]
                yield self._figure(name, measure, means, differing)

    def _figure(self, name: str, measure: Measure, means: pd.DataFrame, differing: pd.DataFrame) -> Figure:
        rows, is_logarithmic = self.tables[self.epochs], name in self.log_axes
        epochs = pd.DataFrame({"stage": rows["stage"], "value": rows[name]})
        epochs = epochs[np.isfinite(epochs["value"]) & ((epochs["value"] > 0) | (not is_logarithmic))]
        figure = stage_violins(epochs, self._of("subject_means", name), means, differing, log=is_logarithmic)
        figure.update_layout(yaxis_title=literal(measure.heading))
        return Figure(measure.title, figure, measure.meaning, half=True)

    def _cautions(self) -> Iterator[Text]:
        models, notes = self.tables[STAGE_MODELS], self.tables[MODEL_NOTES]
        for _, rows in notes.groupby("text", sort=False):
            note = notes_in(rows)[0]
            if len(rows) < len(models):
                first, *others = (self.measures[name].title for name in rows["feature"])
                titles = [first, *map(in_a_sentence, others)]
                note = note.about("measures", titles, most=len(titles))
            yield note_block(note)
        if self.parameters.model_rows == "epochs" and (models["formula"] != "").any():
            yield Text(
                "The marginal means and Hatamoto's contrasts take single epochs as independent, which epochs "
                "of a night are not. Their intervals are too narrow and their p-values too small.",
                warning=True,
            )

    def _titled(self, table: pd.DataFrame, *stage_columns: str) -> pd.DataFrame:
        headings = {name: measure.heading for name, measure in self.measures.items()}
        stages = {column: table[column].map(stage_title) for column in stage_columns}
        return table.assign(feature=table["feature"].map(headings), **stages)

    def means_table(self) -> Table:
        """Return the table of marginal means."""
        return Table(
            "Marginal means",
            self._titled(self.tables["marginal_means"], "stage"),
            {"feature": "Feature", "stage": "Stage", "n_subjects": "Subjects", "estimate": "Mean"}
            | {"se": "Standard error", "lower": "95% from", "upper": "to"},
            "Each is the mean of a typical subject. Several nights of one subject count as one subject.",
        )

    def contrasts_table(self) -> Table:
        """Return the table of the paper's contrasts, without their tests."""
        contrasts = self.tables["contrasts"]
        is_ratio = contrasts["feature"].map(lambda name: self.measures[name].scale == "log")
        ratio = np.exp(contrasts["estimate"].where(is_ratio).astype(float))
        return Table(
            "Contrasts of Hatamoto's models",
            self._titled(contrasts, "first", "second").assign(ratio=ratio),
            {"feature": "Feature", "first": "Stage", "second": "Against", "estimate": "Difference"}
            | {"se": "Standard error", "ratio": "Ratio"},
            "These are for setting beside Hatamoto et al. (2025). They assume one variance for all "
            "stages, so their tests reject too often. Where a ratio is given, the difference is its "
            "logarithm.",
            {"p_holm": numbers.p_value},
        )
