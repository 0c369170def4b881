"""Hints to the workers that there is work. The work itself is a row in the database."""

import json
import logging
import os
import socket
import threading
import time
from contextlib import suppress
from functools import cache
from typing import Any, Literal, cast

import redis
from celery import Celery
from django.conf import settings
from django.db import transaction
from kombu.exceptions import KombuError
from redis.backoff import NoBackoff
from redis.retry import Retry

from somnarium.errors import InputError
from somnarium_web.work.jobs import HEARTBEAT_S

Queue = Literal["parts", "uploads"]

# A worker that finds work sends the next hint itself, so this only bounds how many can join at once.
_MAX_HINTS = 64
_ALIVE = "somnarium:alive:"
# What a process can be there for.
JOBS = ("parts", "uploads", "sweeper")
_logger = logging.getLogger(__name__)


def celery_app(name: str) -> Celery:
    app = Celery(name, broker=settings.REDIS_URL, set_as_current=False)
    app.conf.update(
        task_ignore_result=True,
        task_publish_retry=False,
        broker_connection_retry_on_startup=True,
        broker_connection_max_retries=None,
        broker_transport_options={"socket_connect_timeout": 2},
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        worker_hijack_root_logger=False,
    )
    return app


@cache
def _sender() -> Celery:
    return celery_app("somnarium_web")


@cache
def _redis() -> redis.Redis:
    url = settings.CACHES["default"]["LOCATION"]
    return redis.Redis.from_url(url, socket_timeout=2, socket_connect_timeout=2, retry=Retry(NoBackoff(), 1))


def hint(queue: Queue, count: int = 1) -> None:
    """Sent once the transaction commits. If the broker is down, the rows wait for the sweeper."""

    def send() -> None:
        try:
            with _sender().connection_for_write(
                transport_options={"max_retries": 0, "socket_timeout": 2}
            ) as broker:
                for _ in range(min(count, _MAX_HINTS)):
                    _sender().send_task(
                        f"somnarium.work_on_{queue}", queue=queue, connection=broker, ignore_result=True
                    )
        except (KombuError, redis.RedisError, OSError) as error:
            _logger.warning("The queue cannot be reached (%s). The sweeper will try again.", error)

    transaction.on_commit(send)


def is_empty(queue: Queue) -> bool:
    """False too where the broker cannot be asked, since nothing could be sent then."""
    try:
        return not _redis().llen(queue)
    except redis.RedisError:
        return False


def keep_reporting(job: str, version: str) -> None:
    """From now on, and until this process ends, the status page lists it."""
    own = {"job": job, "host": socket.gethostname(), "pid": os.getpid(), "version": version}

    def report() -> None:
        while True:
            with suppress(redis.RedisError):  # Celery logs the outage.
                _redis().set(f"{_ALIVE}{own['host']}:{own['pid']}", json.dumps(own), ex=3 * HEARTBEAT_S)
            time.sleep(HEARTBEAT_S)

    threading.Thread(target=report, daemon=True).start()


def processes() -> list[dict[str, Any]] | None:
    """Those that have reported in the last seconds, or None if the broker cannot be asked."""
    try:
        keys = sorted(_redis().scan_iter(f"{_ALIVE}*", count=1000))
        return [json.loads(own) for own in cast(list[bytes], _redis().mget(keys) if keys else []) if own]
    except redis.RedisError:
        return None


def liveness() -> dict[str, bool]:
    alive = processes()
    return {"broker": alive is not None, "worker": any(own["job"] == "parts" for own in alive or [])}


def check_broker() -> None:
    try:
        _redis().ping()
    except (redis.RedisError, ValueError) as error:
        raise InputError(f"The queue at REDIS_URL cannot be reached: {error}") from None
