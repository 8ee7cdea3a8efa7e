"""A job in plain words: its result, as its kind tells it, or why it has none."""

from surefoot_engine.kinds.registry import kind_behind
from surefoot_engine.kinds.result import Result
from surefoot_engine.service.views import JobView

_DOING = {
    "pilot": "A pilot is trying the simulator.",
    "search": "The search is under way.",
    "selection": "The candidates are being compared.",
    "sampling": "The replications are under way.",
    "estimate": "The winner is being measured on unused seeds.",
}
_UNSOUND = (
    "The samples may not all be what one model gave, as the warnings explain. "
    "So the figures below describe this run alone, and no interval or verdict is guaranteed."
)


def headline(result: Result) -> str:
    return kind_behind(result).headline(result)


def summarize(result: Result) -> list[str]:
    sentences = kind_behind(result).summarize(result)
    return sentences if result.sound else [_UNSOUND, *sentences]


def situation(job: JobView) -> list[str]:
    """Why a job has no result."""
    if job.status == "failed":
        return [f"The job failed: {job.error}"]
    if job.status == "paused":
        state = f"The job is paused: {job.error}" if job.error else "The job is paused. Resume it to go on."
    elif job.waiting_for:
        state = f"The job is waiting for {job.waiting_for}."
    elif job.status == "queued":
        state = "The job is queued. It begins when a worker is free."
    else:
        state = _DOING.get(job.phase, "The job is about to go on.")
    if not job.replications:
        return [state, "No replication has finished yet."]
    if job.failed_replications == job.replications:
        return [state, "Every replication so far has failed."]
    return [state, "The best so far is unconfirmed, and its estimate is optimistic."] if job.best else [state]
