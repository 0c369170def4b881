"""`somnarium serve`: start every part of the site, keep it running, and stop it."""

import argparse
import errno
import http.client
import ipaddress
import json
import os
import shlex
import signal
import socket
import sys
from contextlib import ExitStack

from django.db import connection

from somnarium.errors import InputError
from somnarium_web.commands import supervising
from somnarium_web.commands.backup import disk_faults_in_words
from somnarium_web.services import room
from somnarium_web.services.data_folder import DataFolder
from somnarium_web.services.postgres import embedded_postgres
from somnarium_web.services.processes import Service, stop_all
from somnarium_web.services.startup import connect, set_up_django
from somnarium_web.services.streams import IDLE_AFTER_S, THREADS
from somnarium_web.services.valkey import embedded_valkey


def run(arguments: argparse.Namespace) -> None:
    supervising.supervise(lambda stack: _start(arguments, stack))


def _start(arguments: argparse.Namespace, stack: ExitStack) -> list[Service]:
    folder = DataFolder.chosen(arguments.data_dir)
    folder.create()
    lock = stack.enter_context(folder.locked())
    listener = stack.enter_context(_listen(arguments.host, arguments.port))
    servers = []
    for variable, embedded in [("DATABASE_URL", embedded_postgres), ("REDIS_URL", embedded_valkey)]:
        if not os.environ.get(variable):
            servers.append(stack.enter_context(embedded(folder, lock)))
    address, port = listener.getsockname()[:2]
    everywhere = ipaddress.ip_address(address).is_unspecified
    name = f"[{arguments.host}]" if ":" in arguments.host else arguments.host
    os.environ.setdefault(
        "SOMNARIUM_ALLOWED_HOSTS",
        "*" if everywhere and not os.environ.get("SOMNARIUM_URL") else f"{name},localhost,127.0.0.1,[::1]",
    )
    password = _prepare_database(folder, take_store=arguments.take_store)

    site, *others = _services(folder, listener, arguments)
    demo = Service(
        "demo", [sys.executable, "-m", "somnarium_web.commands.demo"], folder / "logs" / "demo.log"
    )
    stack.callback(stop_all, [site, *others, demo])
    for service in (site, *others[:1]):
        service.start()
    # The rest would only slow these two down.
    site.wait_until(lambda: _is_ready(listener, others[0] if arguments.workers else None), timeout_s=180)
    for service in [*others[1:], demo] if arguments.demo else others[1:]:
        service.start()

    lines = [f"Somnarium is ready at http://{socket.gethostname() if everywhere else name}:{port}/"]
    if password:
        lines.append(f"Sign in as admin with the password {password}")
    else:
        where = f" --data-dir {shlex.quote(str(folder.root))}" if arguments.data_dir else ""
        lines.append(
            f"Sign in with your account. To set a new password: somnarium manage changepassword admin{where}"
        )
    if not ipaddress.ip_address(address).is_loopback and not os.environ.get("SOMNARIUM_URL", "").startswith(
        "https"
    ):
        lines.append(
            "Other machines can reach it, and the connection is not encrypted. Put a TLS proxy in front."
        )
    if shortage := room.shortage():
        lines.append(shortage)
    print(*lines, f"The data is in {folder.root}. Ctrl-C stops everything.", sep="\n", flush=True)
    return [*servers, site, *others]


def _listen(host: str, port: int) -> socket.socket:
    """The port is taken here and handed to gunicorn, so a clash is known before anything has started."""
    try:
        return socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=512
        )
    except OverflowError:
        raise InputError(f"The port is {port}; expected a number up to 65535.") from None
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            raise InputError(
                f"Port {port} is in use. Stop what is using it, or choose another with --port."
            ) from None
        raise InputError(f"Cannot listen on {host}:{port}: {error.strerror}.") from None


def _prepare_database(folder: DataFolder, *, take_store: bool) -> str | None:
    """Returns the administrator's first password, until it has been used."""
    set_up_django(folder)
    # Models can be imported only once Django is set up.
    from somnarium_web.accounts.administrator import first_password
    from somnarium_web.commands.upgrading import get_ready
    from somnarium_web.work.queue import check_broker

    connect()
    check_broker()
    with disk_faults_in_words():
        get_ready(take_store=take_store)
    password = first_password(folder)
    connection.close()
    return password


def _services(folder: DataFolder, listener: socket.socket, arguments: argparse.Namespace) -> list[Service]:
    """The site, then a worker, then the rest."""
    python, logs = [sys.executable, "-m"], folder / "logs"
    gunicorn = [
        "gunicorn",
        "somnarium_web.wsgi",
        f"--bind=fd://{listener.fileno()}",
        "--no-control-socket",
        "--preload",
    ]
    gunicorn += ["--workers=2", f"--threads={THREADS}", "--timeout=120", "--graceful-timeout=2"]
    gunicorn.append(f"--keep-alive={IDLE_AFTER_S}")
    gunicorn.append("--limit-request-line=8190")  # A question is in its page's address.

    workers = [(f"worker-{number}", "parts") for number in range(1, arguments.workers + 1)]
    return [
        Service(
            "site",
            [*python, *gunicorn],
            logs / "site.log",
            orphan_signal=signal.SIGQUIT,
            inherited=[listener.fileno()],
        ),
        *(
            supervising.worker(name, job, logs / f"{name}.log")
            for name, job in [*workers, ("uploads", "uploads")]
        ),
        *([] if arguments.no_sweeper else [supervising.sweeper(logs / "sweeper.log")]),
    ]


def _is_ready(listener: socket.socket, worker: Service | None) -> bool:
    """Without a worker of its own, it is enough that the site answers."""
    if worker and worker.has_ended:
        raise worker.failure()
    address, port = listener.getsockname()[:2]
    client = http.client.HTTPConnection(
        {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address), port, timeout=2
    )
    try:
        client.request("GET", "/healthz")
        return bool(json.load(client.getresponse())["worker"]) or not worker
    except (OSError, ValueError, http.client.HTTPException):
        return False
    finally:
        client.close()
