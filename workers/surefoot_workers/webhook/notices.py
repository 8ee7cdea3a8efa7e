"""Telling a job's `notify` that the job has ended."""

import json
import logging
import os
import time
from contextlib import closing

import httpx

from surefoot_db.notices import NoticeRow
from surefoot_db.records import UNFINISHED, JobRow
from surefoot_engine.engine import Engine
from surefoot_engine.errors import NotFound, UnusableSimulator
from surefoot_engine.service.views import JobView, Views
from surefoot_engine.simulators.catalog import is_private
from surefoot_engine.spec.address import parse_url
from surefoot_workers.webhook.sender import Sender
from surefoot_workers.webhook.signature import secret_keys, signed_headers, signing_keys

log = logging.getLogger("surefoot.engine")

ANSWER_SECONDS = 15.0
CLAIM_SECONDS = 2 * ANSWER_SECONDS
"""If the process that sends a notice dies, another tries after this long."""
FIRST_DELAY_SECONDS, MAX_DELAY_SECONDS, MAX_NOTICE_ATTEMPTS = 0.5, 3_600.0, 37
"""The wait doubles up to an hour, so a notice is given up after about a day."""
LOCAL_ATTEMPTS, LOCAL_DELAY_SECONDS = 4, 5.0
"""A run without a server keeps its user waiting, so it tries this often, and sits out no longer wait."""
OWN_SECRET = "SUREFOOT_NOTIFY_SECRET"
GONE = 410


def deliver(engine: Engine, notice: NoticeRow) -> float | None:
    """One attempt at a claimed notice. Returns the seconds until the next, if there is to be one."""
    try:
        job, view = engine.job(notice.job_id), Views(engine).job(notice.job_id, ranked=0)
    except NotFound:
        return None
    if view.status in UNFINISHED:  # extended just now, so its next ending is told instead
        return None
    trouble, status, asked = _post(engine, notice, job, view)
    where, delay, event = _host(notice), None, None
    if trouble is None:
        event = f"{where} was told that the job has ended."
    elif status == GONE or notice.attempts >= MAX_NOTICE_ATTEMPTS:
        event = f"{where} could not be told that the job has ended, and is not tried again: {trouble}."
    else:
        delay = max(min(FIRST_DELAY_SECONDS * 2.0 ** (notice.attempts - 1), MAX_DELAY_SECONDS), asked or 0.0)
        if notice.attempts == 1:
            event = f"{where} could not be told that the job has ended, and is tried again: {trouble}."
    if event and trouble:
        log.warning("%s", event, extra={"job": job.id})
    engine.store.notices.settle(notice, delay, event)
    return delay


def deliver_now(engine: Engine, job_id: str) -> None:
    """For a job that has ended in this process. What is still undelivered stays due, for a server on the store."""
    for attempt in range(1, LOCAL_ATTEMPTS + 1):
        notice = engine.store.notices.claim(CLAIM_SECONDS, job_id)
        if notice is None or (delay := deliver(engine, notice)) is None:
            return
        if attempt == LOCAL_ATTEMPTS or delay > LOCAL_DELAY_SECONDS:
            log.warning("%s was not told that the job has ended", _host(notice), extra={"job": job_id})
            return
        time.sleep(delay + 0.01)


def _host(notice: NoticeRow) -> str:
    """Services that take notices often keep their secret in the path."""
    return parse_url(notice.url).netloc.decode()


def _post(
    engine: Engine, notice: NoticeRow, job: JobRow, view: JobView
) -> tuple[str | None, int | None, float | None]:
    """What went wrong if anything did, the answer's status, and the wait that it asks for."""
    # A client's URL was checked when it came, but its host may have been struck off since.
    if not is_private(job.route) and (refusal := engine.catalog.forbidden(notice.url)):
        return refusal, None, None
    body = json.dumps({"type": f"job.{view.status}", **view.model_dump(mode="json")}).encode()
    try:
        keys = secret_keys(engine.store.projects.get(job.project).secret, "the project's secret")
        keys += signing_keys(OWN_SECRET if os.environ.get(OWN_SECRET, "").strip() else None)
        headers = signed_headers(keys, f"{job.id}-ended-{notice.ending}", int(time.time()), body)
        with closing(Sender(notice.url)) as sender:
            answer = sender.post(body, headers, ANSWER_SECONDS)
    except UnusableSimulator as error:
        return str(error), None, None
    except TimeoutError:
        return f"it did not answer within {ANSWER_SECONDS:g} seconds", None, None
    except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
        return f"it cannot be reached ({type(error).__name__})", None, None
    if httpx.codes.is_success(answer.status):
        return None, answer.status, None
    return f"it answered {answer.status}", answer.status, answer.retry_after
