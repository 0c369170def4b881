"""The comparisons of groups and conditions in a result of release 0.1.0, with the values that it gave."""

from collections.abc import Iterator, Mapping
from functools import partial

import pandas as pd

from somnarium.measuring.comparisons import FACTORS
from somnarium.pages import numbers
from somnarium.pages.blocks import Block, Choices, Figure, Section, Table
from somnarium.pages.figures.effects import points_by_level
from somnarium.pages.figures.theme import stage_title


def methods(tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    """Yield the sentence on the models, if anything was compared."""
    if any(sections(tables)):
        yield (
            "Groups and conditions were compared by the models that the result's table of models names, with "
            "one residual variance for all stages."
        )


def sections(tables: Mapping[str, pd.DataFrame]) -> Iterator[Section]:
    """Yield a section for each factor that was compared."""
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
    chosen = choices.select("measure", "Measure", titles)
    yield chosen
    subjects, means = (
        table[table["feature"] == chosen.value].assign(
            series=lambda rows: rows[by] if "stage" in rows else "",
            level=lambda rows: rows["stage"].map(stage_title) if "stage" in rows else rows[by],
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
