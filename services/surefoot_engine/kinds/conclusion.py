"""The result of a job at any checkpoint: what every kind reports, and its own kind's answer."""

from typing import Any

from surefoot_db.records import Status
from surefoot_engine.kinds.kind import Kind
from surefoot_engine.kinds.progress import Progress
from surefoot_engine.kinds.registry import kind_of
from surefoot_engine.kinds.result import NO_SELECTION, Result
from surefoot_engine.spec.plan import Plan

_NO_CLAIM: dict[str, Any] = {
    "confirmed": False,
    "estimate": None,
    "start_estimate": None,
    "outputs": {},
    "improvement": None,
    "selection": NO_SELECTION,
    "requirements": [],
    "warnings": [],
}


def conclude(
    plan: Plan,
    progress: Progress,
    *,
    job_id: str,
    replications: int,
    failed: int,
    status: Status = "succeeded",
    interruption: str | None = None,
) -> Result:
    """`interruption` is the stop reason of a job that did not get to its end."""
    job, ledger = plan.job, progress.ledger
    kind, start = kind_of(plan, ledger), plan.space.decode(plan.start)
    defaults: dict[str, Any] = _NO_CLAIM | {
        "best": start,
        "method": plan.method_name,
        "objective": kind.objective,
    }
    answer = defaults | kind.answer(progress)
    answer["warnings"] = [*_warnings(kind, progress, failed, interruption), *answer["warnings"]]
    return Result(
        job=job_id,
        status=status,
        stop_reason=interruption or progress.stop_reason or "budget",
        seed=job.seed or 0,
        replications=replications,
        failed_replications=failed,
        measures=job.measures,
        start=start,
        confidence=job.confidence,
        common_random_numbers=progress.findings.common,
        phases=ledger.phases(progress.phase, replications),
        sound=ledger.sound,
        **answer,
    )


def _warnings(kind: Kind[Any], progress: Progress, failed: int, interruption: str | None) -> list[str]:
    plan, ledger, findings = kind.plan, progress.ledger, progress.findings
    warnings = [*plan.notices, *progress.warnings, *sorted(ledger.notes)]
    if interruption:
        cause = "reached its time limit" if interruption == "time_limit" else "was cancelled"
        warnings.append(f"The job {cause}, {kind.cut_short}. Extend the job to finish it.")
    if findings.replayable is False:
        warnings.append(
            "The simulator gave two different results for one point and seed, so it ignores its seed "
            "and this job cannot be replayed."
        )
    if findings.working_start is not None and plan.searches:
        warnings.append("The simulator failed at the start, so the search began from a point where it works.")
    if failed:
        first = f" The first error: {ledger.first_failure}" if ledger.first_failure else ""
        warnings.append(f"{failed:,} replications failed, and {kind.fate_of_failures}.{first}")
    if ledger.lacking:
        warnings.append(
            f"The output {ledger.objective!r} is missing from {ledger.lacking:,} replications, "
            "which counted against their points as failures do."
        )
    if ledger.unusable:
        warnings.append(
            f"A measure was undefined in {ledger.unusable:,} replications, which counted against their points "
            f"as failures do. The first: {ledger.first_unusable}."
        )
    if len(ledger.versions) > 1:
        versions = " and ".join(version or "unnamed" for version in ledger.versions)
        warnings.append(
            f"The samples pool the simulator's versions {versions}, so nothing is guaranteed. "
            "Run the job again on one version."
        )
    return warnings
