"""An answer as the files that a manuscript needs, the same from the site and the command line."""

from collections.abc import Callable
from dataclasses import dataclass

from somnarium.framework.reporting.report import Report
from somnarium.framework.running.steps import software_version
from somnarium.pages.blocks import Finding, Section, Text
from somnarium.pages.drawing import draw
from somnarium.questions.answer import Answer
from somnarium.questions.question import Question
from somnarium.questions.sections import section_of
from somnarium.reading.files.spreadsheets import csv_text


@dataclass(frozen=True, kw_only=True)
class Answered:
    """A question with its answer, and the words in which a `version` gave that."""

    question: Question
    answer: Answer
    finding: str
    methods: str
    r_code: str
    version: str

    @classmethod
    def of(cls, question: Question, answer: Answer) -> "Answered":
        software = f"The comparison was run in Somnarium {software_version()}."
        return cls(
            question=question,
            answer=answer,
            finding=answer.finding,
            methods=" ".join(filter(None, [question.selection_sentence, answer.methods, software])),
            r_code=answer.r_code,
            version=software_version(),
        )

    @property
    def section(self) -> Section:
        if self.answer.estimates.empty:
            return Section("nothing", "What was left out", lambda _: map(Text, self.answer.statements))
        return section_of(self.answer, self.answer.estimates["effect"].iloc[0])

    @property
    def warnings(self) -> list[str]:
        return list(self.answer.remarks.query("level == 'warning'")["text"])

    def report(self, title: str, study: str = "", *, simulated: bool = False) -> Report:
        section = self.section
        return Report(
            title=title,
            study=study,
            simulated=simulated,
            finding=Finding(self.finding),
            methods=self.methods,
            version=self.version,
            notes=self.answer.remarks.query("level == 'warning'").assign(recording=""),
            sections=[(section.key, section.title, draw(section))],
            parameters=self.question.described,
        )


# By name: the file's media type, and what writes it.
FILES: dict[str, tuple[str, Callable[[Answered], str]]] = {
    "estimates.csv": ("text/csv", lambda own: csv_text(own.answer.estimates)),
    "means.csv": ("text/csv", lambda own: csv_text(own.answer.means)),
    "data.csv": ("text/csv", lambda own: csv_text(own.answer.r_data)),
    "question.R": ("text/plain", lambda own: own.r_code),
    "methods.txt": (
        "text/plain",
        lambda own: "\n\n".join([own.finding, own.methods, *own.answer.statements]) + "\n",
    ),
}
