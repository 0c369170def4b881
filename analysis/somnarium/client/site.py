"""`somnarium.connect`: a site, its studies, and their answers."""

import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from somnarium.basics.words import listed, quoted
from somnarium.client.connection import Connection
from somnarium.client.runs import Run
from somnarium.client.uploading import FolderUpload
from somnarium.errors import InputError
from somnarium.framework.reporting.notebook import summary_html, summary_text
from somnarium.questions.sections import estimates_table
from somnarium.reading.scorings.codes import Codes, format_codes, parse_codes


def connect(url: str, token: str) -> "Site":
    """Open a site with a token from your account's page. A wrong address or token is refused at once."""
    connection = Connection(url, token)
    connection.call("GET", "/studies?limit=1", repeatable=False)
    return Site(connection)


class Site:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def __repr__(self) -> str:
        return f"Site({self._connection.url!r})"

    def studies(self) -> list["Study"]:
        """All that you may see."""
        return [self._study_of(facts) for facts in self._connection.listing("/studies")]

    def study(self, name: str | int, *, create: bool = False) -> "Study":
        """By its name or its number. With `create`, a name that is new makes a study."""
        if not isinstance(name, str):
            return self._study_of(self._connection.call("GET", f"/studies/{int(name)}"))
        studies = self.studies()
        namesakes = [study for study in studies if study.name == name.strip()]
        if len(namesakes) > 1:
            numbers = listed(study.id for study in namesakes)
            raise InputError(f"Several studies are called {quoted(name)}. Give one's number: {numbers}.")
        if namesakes:
            return namesakes[0]
        if create:
            return self._study_of(self._connection.call("POST", "/studies", {"name": name}))
        visible = listed(quoted(study.name) for study in studies) or "none"
        raise InputError(f"There is no study {quoted(name)}. You can see {visible}. create=True makes it.")

    def _study_of(self, facts: Mapping[str, Any]) -> "Study":
        return Study(facts["id"], facts["name"], facts["simulated"], self._connection)


@dataclass(frozen=True)
class Study:
    id: int
    name: str
    simulated: bool
    _connection: Connection = field(repr=False, compare=False)

    def upload(
        self,
        folder: str | os.PathLike[str],
        *,
        codes: Codes | None = None,
        scoring_epoch_s: float | None = None,
        stage_column: str | None = None,
        join: bool = False,
        dry_run: bool = False,
    ) -> pd.DataFrame:
        """Send a folder, or one file, and add it as the upload page would. Returns what became of each file.

        After an interruption or a `dry_run`, the same call sends only what has not arrived.
        """
        options = {"codes": format_codes(parse_codes(codes)) or None, "epoch_s": scoring_epoch_s}
        sending = FolderUpload(self._connection, self.id, Path(folder))
        return sending.carry_out(options, stage_column, join=join, dry_run=dry_run)

    def recordings(self) -> pd.DataFrame:
        return pd.DataFrame(self._connection.listing(f"/studies/{self.id}/recordings"))

    def run(
        self,
        analysis: str,
        *,
        recording_ids: Sequence[int] | None = None,
        groups: Sequence[str] = (),
        conditions: Sequence[str] = (),
        wait: bool = True,
        **parameters: Any,
    ) -> Run:
        """Run an analysis, by default on all nights that suit it. Other keywords are its parameters."""
        nights = {
            "recording_ids": recording_ids,
            "groups": _as_list(groups),
            "conditions": _as_list(conditions),
        }
        request = {"analysis": analysis, "parameters": parameters, **nights}
        run = Run(self._connection, self._connection.call("POST", f"/studies/{self.id}/runs", request))
        return run.wait() if wait else run

    def runs(self) -> pd.DataFrame:
        return pd.DataFrame(self._connection.listing(f"/studies/{self.id}/runs"))

    def earlier_run(self, run_id: int) -> Run:
        facts = self._connection.call("GET", f"/runs/{int(run_id)}")
        if facts["study_id"] != self.id:
            raise InputError(f"Run {run_id} belongs to another study than {quoted(self.name)}.")
        return Run(self._connection, facts)

    def measures(self) -> pd.DataFrame:
        """One row for each night, measure, stage and channel, from the study's finished runs."""
        measures = self._connection.table(f"/studies/{self.id}/measures.parquet")
        if len(stale := measures.loc[~measures["up_to_date"], "recording"].unique()):
            warnings.warn(
                f"Some measures of {listed(stale, most=6)} are out of date. See up_to_date.", stacklevel=2
            )
        return measures

    def compare(
        self,
        effect: str,
        covariates: Sequence[str] = (),
        *,
        measures: Sequence[str] = (),
        primary: Sequence[str] = (),
        stages: Sequence[str] = (),
        channels: Sequence[str] = (),
        nights: Mapping[str, Sequence[str]] | None = None,
    ) -> "Answer":
        """Ask a question of the study's measures, as its page does. Nothing is saved."""
        lists = {
            "covariates": covariates,
            "measures": measures,
            "primary": primary,
            "stages": stages,
            "channels": channels,
        }
        question: dict[str, Any] = {name: _as_list(values) for name, values in lists.items()}
        question["nights"] = {column: _as_list(values) for column, values in (nights or {}).items()}
        facts = self._connection.call("POST", f"/studies/{self.id}/compare", {"effect": effect, **question})
        tables = {name: pd.DataFrame(facts[name]) for name in ("estimates", "means", "r_data")}
        words = {name: facts[name] for name in ("finding", "statements", "methods", "r_code")}
        return Answer(**tables, **words)


def _as_list(values: Sequence[str]) -> list[str]:
    return [values] if isinstance(values, str) else [str(value) for value in values]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Answer:
    """docs/questions.md describes its tables. `statements` say what was left out, and what may mislead."""

    finding: str
    statements: list[str]
    methods: str
    estimates: pd.DataFrame
    means: pd.DataFrame
    r_code: str
    r_data: pd.DataFrame

    def __repr__(self) -> str:
        return summary_text(self.finding, self._notes(), {})

    def _repr_html_(self) -> str:
        table = estimates_table(self.estimates) if len(self.estimates) else None
        return summary_html("A question across nights", self.finding, self._notes(), {}, table=table)

    def _notes(self) -> pd.DataFrame:
        return pd.DataFrame({"text": self.statements}).assign(recording="", level="note")
