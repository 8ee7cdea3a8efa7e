"""The result of a job at any checkpoint, with no claim that the evidence does not support."""

from surefoot_db.records import Status
from surefoot_engine.kinds.agreement import final_verdicts, refutation
from surefoot_engine.kinds.phases import Phases
from surefoot_engine.kinds.progress import Confirmation, Progress
from surefoot_engine.kinds.result import Candidate, Objective, RequirementResult, Result, Selection
from surefoot_engine.spec.plan import Plan
from surefoot_methods.arrays import Floats
from surefoot_methods.selection.choice import Choice, Standing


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
    phases = Phases(plan, ledger)
    choice, final = phases.choice(progress), progress.confirmation or Confirmation()
    verdicts = final_verdicts(job.require, choice, final)
    if choice and verdicts != choice.ranking[0].verdicts:
        choice = phases.choice(progress, verdicts)
    requirements = [
        RequirementResult(**dict(limit), verdict=verdict)
        for limit, verdict in zip(job.require, verdicts, strict=True)
    ]
    candidates = phases.candidates(progress)
    refuted = refutation(plan, choice, candidates, final) if choice else None
    sound = progress.phase in ("estimate", "done") and len(ledger.versions) <= 1 and not refuted
    by_phase = dict(ledger.by_phase)
    if replications > ledger.spent:
        by_phase[progress.phase] = by_phase.get(progress.phase, 0) + replications - ledger.spent
    warnings = [
        *_warnings(plan, progress, failed, interruption),
        *([refuted] if refuted else []),
        *(choice.notes if choice else []),
        *final.warnings,
    ]
    return Result(
        job=job_id,
        status=status,
        stop_reason=interruption or progress.stop_reason or "budget",
        seed=job.seed or 0,
        best=plan.space.decode(phases.best(progress)),
        confirmed=final.estimate is not None,
        estimate=final.estimate,
        outputs=final.outputs,
        improvement=final.improvement,
        selection=_selection(plan, choice, candidates, sound),
        requirements=requirements,
        replications=replications,
        failed_replications=failed,
        warnings=[*warnings, *_requirement_warnings(requirements)],
        objective=Objective(
            output=ledger.objective or job.objective, goal="maximize" if job.maximize else "minimize"
        ),
        start=plan.space.decode(plan.start),
        start_estimate=final.start_estimate,
        method=plan.method.name,
        confidence=job.confidence,
        common_random_numbers=progress.findings.common,
        phases=by_phase,
    )


def _selection(plan: Plan, choice: Choice | None, candidates: tuple[Floats, ...], sound: bool) -> Selection:
    if choice is None:
        return Selection(candidates=0, indifference_zone=None, guaranteed=False)
    return Selection(
        candidates=len(candidates),
        indifference_zone=choice.indifference_zone,
        guaranteed=choice.guaranteed and sound,
        procedure=choice.procedure,
        remarks=choice.remarks,
        more_replications=choice.more_replications,
        ranking=[_candidate(plan, standing, candidates[standing.candidate]) for standing in choice.ranking],
    )


def _candidate(plan: Plan, standing: Standing, x: Floats) -> Candidate:
    sign = plan.job.sign
    mean, low, high, luckiest = (
        None if value is None else sign * value + 0.0
        for value in (standing.mean, standing.low, standing.high, standing.luckiest)
    )
    return Candidate(
        x=plan.space.decode(x),
        status=standing.status,
        replications=standing.replications,
        failure_rate=standing.failed / max(standing.replications, 1),
        mean=mean,
        low=low if sign > 0 else high,
        high=high if sign > 0 else low,
        luckiest=luckiest,
        verdicts=standing.verdicts,
    )


def _warnings(plan: Plan, progress: Progress, failed: int, interruption: str | None) -> list[str]:
    ledger, findings = progress.ledger, progress.findings
    warnings = [*plan.notices, *progress.warnings]
    if interruption:
        cause = "reached its time limit" if interruption == "time_limit" else "was cancelled"
        warnings.append(
            f"The job {cause}, so this is only the best so far, and it is unconfirmed. Extend the job to finish it."
        )
    if findings.replayable is False:
        warnings.append(
            "The simulator gave two different results for one point and seed, so it ignores its seed "
            "and this job cannot be replayed."
        )
    if findings.working_start is not None and plan.searches:
        warnings.append("The simulator failed at the start, so the search began from a point where it works.")
    if failed:
        first = f" The first error: {ledger.first_failure}" if ledger.first_failure else ""
        warnings.append(f"{failed:,} replications failed, and counted against their points.{first}")
    if ledger.lacking:
        warnings.append(
            f"The output {ledger.objective!r} is missing from {ledger.lacking:,} replications, "
            "which counted against their points as failures do."
        )
    if len(ledger.versions) > 1:
        versions = " and ".join(version or "unnamed" for version in ledger.versions)
        warnings.append(
            f"The samples pool the simulator's versions {versions}, so nothing is guaranteed. "
            "Run the job again on one version."
        )
    return warnings


def _requirement_warnings(requirements: list[RequirementResult]) -> list[str]:
    if missed := [r.output for r in requirements if r.verdict == "fails"]:
        return [
            f"Nothing that was tried meets the requirement on {' and '.join(missed)}. "
            "The point shown is the nearest miss, not a solution."
        ]
    if unsure := [r.output for r in requirements if r.verdict == "undecided"]:
        return [
            f"It is undecided whether the point shown meets the requirement on {' and '.join(unsure)}; "
            "extend the budget or widen the tolerance."
        ]
    return []
