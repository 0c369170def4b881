"""`somnarium serve` as a user starts it: a process of its own, with everything real under it."""

import http.client
import io
import json
import os
import re
import secrets
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import cached_property
from pathlib import Path

import pandas as pd
import psutil
import psycopg
import requests

from somnarium_web.services.data_folder import DataFolder

SOMNARIUM = str(Path(sys.executable).with_name("somnarium"))


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, f"Still waiting after {seconds} s."
        time.sleep(0.1)
    return found


def is_running(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def environment(**more):
    own = ("DJANGO_SETTINGS_MODULE", "SOMNARIUM_DATA_DIR")
    return {name: value for name, value in os.environ.items() if name not in own} | more


def somnarium(*words, **variables):
    command = [SOMNARIUM, *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, timeout=180, env=environment(**variables))


class Command:
    """One that runs until it is stopped."""

    def __init__(self, *words, program=(SOMNARIUM,), **variables):
        self.variables, self.greeting = variables, ""
        command = [*program, *map(str, words)]
        self.process = subprocess.Popen(
            command, stdout=subprocess.PIPE, text=True, env=environment(**variables)
        )
        for line in self.process.stdout:
            self.greeting += line
            if "Ctrl-C" in line:
                return
        raise AssertionError(f"It ended with {self.process.wait()}: {self.greeting}")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()

    def children(self, *words):
        found = []
        for child in psutil.Process(self.process.pid).children(recursive=True):
            with suppress(psutil.NoSuchProcess):  # It may end at any moment.
                if is_running(child) and all(word in " ".join(child.cmdline()) for word in words):
                    found.append(child)
        return found

    def stop(self, how=signal.SIGTERM):
        if self.process.returncode is None:
            self.process.send_signal(how)
            self.process.communicate(timeout=90)
        return self.process.returncode


class Server(Command):
    def __init__(self, data_dir, *options, **variables):
        super().__init__("serve", "--data-dir", data_dir, "--port", 0, *options, **variables)
        self.data_dir, self.folder = data_dir, DataFolder(data_dir.resolve())
        self.url = re.search(r"http://\S+[^/\s]", self.greeting)[0]
        self.password = next(iter(re.findall(r"with the password (\S+)", self.greeting)), None)

    def database(self):
        embedded = {"host": str(self.folder.sockets / "db"), "user": "somnarium", "dbname": "somnarium"}
        url = self.variables.get("DATABASE_URL")
        return psycopg.connect(url) if url else psycopg.connect(**embedded)

    def query(self, sql, *values):
        with self.database() as connection:
            cursor = connection.execute(sql, values)
            return cursor.fetchall() if cursor.description else None

    def token_of(self, name):
        """Makes the account if there is none. The pages that do so have tests of their own."""
        self.query(
            "INSERT INTO accounts_user (username, password, is_superuser, first_name, last_name, email, "
            "is_staff, is_active, date_joined) VALUES (%s, '!', false, '', '', '', false, true, now()) ON "
            "CONFLICT DO NOTHING",
            name,
        )
        secret = secrets.token_hex()
        self.query(
            "INSERT INTO accounts_token (digest, made_at, name, read_only, user_id) SELECT "
            "encode(sha256(%s), 'hex'), now(), 'Test', false, id FROM accounts_user WHERE username = %s",
            secret.encode(),
            name,
        )
        return secret

    @cached_property
    def api(self):
        return Api(self.url, self.token_of("admin"))

    def health(self):
        connection = http.client.HTTPConnection(self.url.removeprefix("http://"), timeout=30)
        connection.request("GET", "/healthz")
        response = connection.getresponse()
        return response.status, json.load(response)


class Visitor:
    """Somebody signed in, who fetches pages and posts forms without a browser."""

    def __init__(self, url, name, password):
        self.url, self.session = url, requests.Session()
        self.get("/sign-in/")
        self.is_signed_in = "Sign out" in self.post("/sign-in/", username=name, password=password).text

    def get(self, path, **query):
        return self._checked(self.session.get(self.url + path, params=query, timeout=120))

    def post(self, path, files=None, **fields):
        fields["csrfmiddlewaretoken"] = self.session.cookies["csrftoken"]
        return self._checked(self.session.post(self.url + path, fields, files=files, timeout=120))

    @staticmethod
    def _checked(response):
        assert response.status_code == 200, f"{response.url} answered {response.status_code}."
        return response


class Api:
    def __init__(self, url, token):
        self.url, self.token = url, token

    def send(self, method, path, **options):
        headers = {"Authorization": f"Bearer {self.token}"}
        return requests.request(method, f"{self.url}/api/v1{path}", headers=headers, timeout=120, **options)

    def __call__(self, method, path, **options):
        response = self.send(method, path, **options)
        assert response.ok, response.text
        return response.json() if "json" in response.headers["Content-Type"] else response.content

    def upload(self, study, name, content):
        """Goes on where an earlier try stopped, and returns once a worker has examined the file."""
        upload = self("POST", f"/studies/{study}/uploads", json={"name": name, "size": len(content)})
        while upload["state"] == "receiving":
            chunk = content[upload["received"] :][: upload["chunk_bytes"]]
            upload = self("PUT", f"/uploads/{upload['id']}?offset={upload['received']}", data=chunk)
        return self.finished(f"/uploads/{upload['id']}")

    def study_of(self, files):
        study = self("POST", "/studies", json={"name": "Kept"})["id"]
        uploads = [{"id": self.upload(study, name, content)["id"]} for name, content in files.items()]
        self("POST", f"/studies/{study}/uploads/confirm", json={"uploads": uploads})
        return study

    def start(self, study, analysis="distributions", **parameters):
        return self("POST", f"/studies/{study}/runs", json={"analysis": analysis, "parameters": parameters})[
            "id"
        ]

    def finished(self, path, seconds=300):
        return wait_for(
            lambda: (own := self("GET", path))["state"] not in ("waiting", "running") and own, seconds
        )

    def table(self, run, name):
        assert (found := self.finished(f"/runs/{run}"))["state"] == "done", found["error"]
        return pd.read_parquet(io.BytesIO(self("GET", f"/runs/{run}/tables/{name}.parquet")))
