"""A run on the site, and its tables."""

import math
import time
import warnings
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import pandas as pd

from somnarium.basics.progress import progress_bar
from somnarium.basics.words import counted, listed, quoted
from somnarium.client.connection import POLL_S, Connection
from somnarium.errors import InputError
from somnarium.framework.reporting.notebook import summary_html, summary_text

_LONGEST_POLL_S = 5.0


class Run:
    """`facts` has all that the API said of it when last asked. Its results wait for it to finish."""

    def __init__(self, connection: Connection, facts: dict[str, Any]) -> None:
        self._connection, self.facts = connection, facts
        self.id: int = facts["id"]
        self._has_warned = False

    @property
    def state(self) -> str:
        """`running`, and then `done`, `failed` or `cancelled`."""
        if self.facts["state"] == "running":
            self.facts = self._connection.call("GET", f"/runs/{self.id}")
        return str(self.facts["state"])

    def wait(self, timeout_s: float | None = None) -> "Run":
        """Until it is done. Neither a timeout nor an interruption stops the run on the site."""
        if self.state == "running":
            self._poll(math.inf if timeout_s is None else timeout_s)
        if self.state != "done":
            ending = "failed" if self.state == "failed" else "was cancelled"
            raise InputError(f"Run {self.id} {ending}. {self.facts['error']}".strip())
        if not self._has_warned:
            self._has_warned = True
            for text in _cautions(self.facts):
                warnings.warn(f"Run {self.id}: {text}", stacklevel=2)
        return self

    def _poll(self, timeout_s: float) -> None:
        began, pause_s = time.monotonic(), POLL_S
        with progress_bar(f"Run {self.id}", bar_format="{desc} [{elapsed}]{postfix}") as bar:
            while self.state == "running":
                if time.monotonic() - began >= timeout_s:
                    raise TimeoutError(f"Run {self.id} is still running. {self.facts['delay']}".strip())
                bar.set_postfix_str(self.facts["delay"])
                time.sleep(pause_s)
                pause_s = min(1.2 * pause_s, _LONGEST_POLL_S)

    def cancel(self) -> None:
        self.facts = self._connection.call("POST", f"/runs/{self.id}/cancel", repeatable=True)

    @property
    def finding(self) -> str:
        return str(self.wait().facts["finding"])

    @property
    def methods(self) -> str:
        return str(self.wait().facts["methods"])

    @property
    def notes(self) -> pd.DataFrame:
        return pd.DataFrame(
            self.wait().facts["notes"], columns=["recording", "level", "text", "code"]
        ).fillna("")

    @cached_property
    def tables(self) -> Mapping[str, pd.DataFrame]:
        """Each is fetched when it is first used."""
        return _Tables(self._connection, self.id, self.wait().facts["tables"])

    def __repr__(self) -> str:
        heading = f"Run {self.id} of {self.facts['analysis']}: {self.facts['state']}"
        if self.facts["state"] != "done":
            return heading
        return f"{heading}\n{summary_text(self.finding, self.notes, {'tables': list(self.tables)})}"

    def _repr_html_(self) -> str | None:
        if self.facts["state"] != "done":
            return None
        title = f"Run {self.id} of {self.facts['analysis']}"
        return summary_html(title, self.finding, self.notes, {"tables": list(self.tables)})


def _cautions(facts: Mapping[str, Any]) -> Iterator[str]:
    if failed := [note for note in facts["notes"] if note["level"] == "failed"]:
        first = f"{failed[0]['recording']}: {failed[0]['text']}"
        yield f"{counted(len(failed), 'part')} failed, and the results hold only the rest. {first}"
    for key, words in (("changed_since", "Changed since then"), ("new_since", "New since then")):
        if facts[key]:
            yield f"{words}: {listed(facts[key], most=8)}."
    yield from facts["corrections"]


class _Tables(Mapping[str, pd.DataFrame]):
    def __init__(self, connection: Connection, run_id: int, names: list[str]) -> None:
        self._connection, self._run_id, self._names = connection, run_id, names
        self._fetched: dict[str, pd.DataFrame] = {}

    def __getitem__(self, name: str) -> pd.DataFrame:
        if name not in self._names:
            raise KeyError(f"There is no table {quoted(str(name))}. There are {listed(self._names)}.")
        if name not in self._fetched:
            self._fetched[name] = self._connection.table(f"/runs/{self._run_id}/tables/{name}.parquet")
        return self._fetched[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)
