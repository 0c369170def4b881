"""A member of a study at work: what the browser would send, and the workers' own steps run in line."""

from html.parser import HTMLParser

from django.urls import reverse

from somnarium_web.intake.examining import UPLOADS
from somnarium_web.intake.gathering import gather
from somnarium_web.quality.checking import CHECKS
from somnarium_web.runs.lifecycle import PARTS, claim_next
from somnarium_web.runs.models import Run
from tests.synthetic import noise, write_edf

JSON = {"Accept": "application/json"}


class _FormValues(HTMLParser):
    """What a browser would submit for the page's controls, untouched."""

    def __init__(self, html):
        super().__init__()
        self.values, self._select = {}, None
        self.feed(html)

    def handle_starttag(self, tag, pairs):
        attributes = dict(pairs)
        if tag == "select":
            self._select = attributes["name"]
        elif tag == "option" and ("selected" in attributes or self._select not in self.values):
            self.values[self._select] = [attributes["value"]]
        elif tag == "input" and "name" in attributes:
            if attributes.get("type") != "checkbox":
                self.values.setdefault(attributes["name"], []).append(attributes.get("value") or "")
            elif "checked" in attributes:
                self.values.setdefault(attributes["name"], []).append(attributes.get("value", "on"))


def work_off_uploads():
    while upload := UPLOADS.claim_next():
        UPLOADS.work(upload)


def work_off_checks():
    while check := CHECKS.claim_next():
        CHECKS.work(check)


def work_off_parts():
    while part := claim_next():
        PARTS.work(part)


class Lab:
    def __init__(self, client, study, folder, committing):
        self.client, self.study, self.folder, self._committing = client, study, folder, committing

    def url(self, name, *more):
        return reverse(name, args=[self.study.pk, *more])

    def submit(self, url, changes=None):
        """Post the page's form as it stands, but for `changes`. None unticks or empties a control."""
        values = _FormValues(self.client.get(url).text).values | (changes or {})
        with self._committing(execute=True):
            return self.client.post(
                url, {name: value for name, value in values.items() if value is not None}, follow=True
            )

    def edf(self, name="s1.edf", seconds=90, seed=0, signals=None, **options):
        signals = signals or {
            "EEG C3-A2": noise(seconds, seed=seed),
            "EEG C4-A1": noise(seconds, seed=seed + 100),
        }
        return {name: write_edf(self.folder / "scratch.edf", signals, **options).read_bytes()}

    def begin(self, name, size, **fields):
        return self.client.post(self.url("upload-begin"), {"name": name, "size": size, **fields}).json()

    def send(self, upload, offset, chunk):
        return self.client.post(
            f"{upload['url']}?offset={offset}", chunk, content_type="application/octet-stream"
        ).json()

    def upload(self, files, **fields):
        for name, content in files.items():
            content = content.encode() if isinstance(content, str) else content
            if not (upload := self.begin(name, len(content), **fields))["error"]:
                self.send(upload, 0, content)
        work_off_uploads()
        while gather(self.study, self.study.memberships.earliest("pk").user):
            work_off_uploads()

    def review(self):
        return self.client.get(self.url("upload-review"))

    def confirm(self, changes=None):
        """`changes` are by (file name, field), or by the field's own name."""
        prefixes = {upload.name: f"file-{upload.pk}" for upload in self.study.uploads.all()}
        named = {
            key if isinstance(key, str) else f"{prefixes[key[0]]}-{key[1]}": value
            for key, value in (changes or {}).items()
        }
        return self.submit(self.url("upload-review"), {"confirm": "", **named})

    def add(self, files):
        self.upload(files)
        assert "added." in self.confirm().text
        return self.study.recordings.latest("pk")

    def post(self, name, /, *arguments, **fields):
        with self._committing(execute=True):
            return self.client.post(reverse(name, args=arguments), fields, follow=True)

    def rescore(self, scoring, changes, client=None):
        """As the viewer does when it shows `scoring`, which may since have been changed."""
        edit = {"scoring": scoring.pk, "revision": scoring.revision, "changes": changes}
        url = reverse("viewer-stages", args=[scoring.recording_id])
        return (client or self.client).post(url, edit, "application/json", headers=JSON)

    def send_json(self, name, recording, client=None, /, **body):
        url = reverse(name, args=[recording.pk])
        return (client or self.client).post(url, body, "application/json", headers=JSON)

    def screen(self, recording, client=None, **query):
        url = reverse("viewer-screen", args=[recording.pk])
        return (client or self.client).get(url, {"span": 300} | query, headers=JSON).json()

    def start(self, analysis="distributions", **changes):
        self.submit(self.url("run-new", analysis), changes)
        return Run.objects.latest("pk")

    def run(self, analysis="distributions", **changes):
        run = self.start(analysis, **changes)
        work_off_parts()
        return Run.objects.get(pk=run.pk)
