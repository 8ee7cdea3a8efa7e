"""From the search's last fit and the final replications to what the result claims."""

import math

import numpy as np
from scipy.special import ndtri

from surefoot_engine.kinds.phases.estimate import failure_warnings
from surefoot_engine.kinds.phases.intervals import Intervals
from surefoot_engine.kinds.records.fit import FittedParameter, FittedTarget, TargetFit
from surefoot_engine.kinds.result import Estimate, Interval
from surefoot_engine.spec.plan import Plan
from surefoot_engine.spec.target import MISFIT
from surefoot_engine.wording import brief, joined
from surefoot_methods.arrays import Floats
from surefoot_methods.checkpoint import Checkpoint
from surefoot_methods.core.sampling import Samples
from surefoot_methods.search.calibrate.appraisal import Appraisal, appraise
from surefoot_methods.search.calibrate.descent import LocalCalibration, free_at
from surefoot_methods.search.calibrate.readings import Aims
from surefoot_methods.selection.choice import Verdict
from surefoot_methods.stats.misfit import Misfit, doubts, fit_test, noise_of

UNREACHED = 0.01
"""Below this p-value, the model is said not to reach its targets."""
WORST_NAMED = 3
NOISY = 0.5


class FitOutcome(Checkpoint):
    """Fields of the result, and the verdict on each requirement."""

    fit: TargetFit | None = None
    estimate: Estimate | None = None
    start_estimate: Estimate | None = None
    improvement: Interval | None = None
    outputs: dict[str, Interval] = {}
    verdicts: list[Verdict] = []
    warnings: list[str] = []


def assess(
    plan: Plan,
    aims: Aims,
    descent: LocalCalibration | None,
    samples: list[Samples],
    confidence: float,
    *,
    unmoved: bool,
) -> FitOutcome:
    """`samples` are the final ones of the best point and of the start, if there are any."""
    tables = [aims.table(each)[:, : len(aims)] for each in samples]
    fresh = tables[0] if tables and len(tables[0]) >= 2 else None
    appraisal = appraise(plan.space, descent, len(aims), fresh) if descent else None
    outcome = FitOutcome() if fresh is None else _confirmed(plan, samples, tables, confidence, unmoved)
    if samples:
        outcome = outcome.but(warnings=[*outcome.warnings, *failure_warnings("best point", samples[0])])
    if appraisal is None and fresh is None:
        warning = "Too few replications worked near this point to judge the fit. Extend the job."
        if descent is None and plan.job.validation == 0:
            warning = "Only unused seeds can judge the fit of listed settings. Leave `validation: 0` out."
        return outcome.but(warnings=[*outcome.warnings, warning])
    fit = _fit(plan, aims, descent, appraisal, fresh, outcome, confidence)
    if "fails" in outcome.verdicts:  # the requirement's own warning says that this is no solution
        return outcome.but(fit=fit)
    return outcome.but(fit=fit, warnings=[*outcome.warnings, *_warnings(plan, fit, appraisal)])


def _confirmed(
    plan: Plan, samples: list[Samples], tables: list[Floats], confidence: float, unmoved: bool
) -> FitOutcome:
    misfits = [Misfit.of(rows, confidence) for rows in tables if len(rows) >= 2]

    def estimate(which: int) -> Estimate:
        rows, count = tables[which], samples[which].count
        ends = {name: max(value, 0.0) for name, value in _interval(misfits[which])}
        return Estimate(
            **ends, confidence=plan.job.confidence, replications=count, failure_rate=1 - len(rows) / count
        )

    best, intervals = samples[0], Intervals(plan)
    outputs = {name: intervals.of(best, name, confidence) for name in best.names if name != MISFIT}
    caveats = [intervals.measure_caveat(best, name) for name in plan.measures]
    outcome = FitOutcome(
        estimate=estimate(0),
        outputs={name: interval for name, interval in outputs.items() if interval},
        verdicts=[intervals.verdict_on(best, limit, confidence) for limit in plan.job.require],
        warnings=[caveat for caveat in caveats if caveat],
    )
    if unmoved:
        return outcome.but(start_estimate=outcome.estimate, improvement=Interval(mean=0, low=0, high=0))
    if not misfits[1:]:
        return outcome
    return outcome.but(start_estimate=estimate(1), improvement=_interval(misfits[1] - misfits[0]))


def _interval(misfit: Misfit) -> Interval:
    low, high = misfit.ends
    return Interval(mean=misfit.estimate, low=low, high=high)


def _fit(
    plan: Plan,
    aims: Aims,
    descent: LocalCalibration | None,
    appraisal: Appraisal | None,
    fresh: Floats | None,
    outcome: FitOutcome,
    confidence: float,
) -> TargetFit:
    if appraisal:
        residuals, noise, refit = appraisal.residuals, appraisal.noise, appraisal.refit
    else:
        assert fresh is not None
        residuals, noise, refit = fresh.mean(axis=0), noise_of(fresh), np.empty((0, len(aims)))
    variances = (noise**2).sum(axis=0)
    z = float(ndtri((1 + confidence) / 2))
    targets = []
    for target, residual, variance in zip(
        plan.job.targets, residuals.tolist(), variances.tolist(), strict=True
    ):
        mean, half = target.value + target.error * residual, z * target.error * math.sqrt(variance)
        interval = outcome.outputs.get(target.output) or Interval(
            mean=mean, low=mean - half, high=mean + half
        )
        targets.append(
            FittedTarget(**dict(target), **dict(interval), z=(interval.mean - target.value) / target.error)
        )
    freedom = len(aims) - (appraisal.determined if appraisal else 0)
    misfit = max(float(residuals @ residuals - variances.sum()), 0)
    converged = appraisal.converged if appraisal else descent is None
    doubted = noise if fresh is None else noise * doubts(fresh, 1 - UNREACHED)
    p_value = fit_test(residuals, doubted, refit, freedom, appraisal.gain if appraisal and converged else 0)
    judges_model = converged and "fails" not in outcome.verdicts
    names = [plan.space.names[i] for i in free_at(plan.space, descent.centre)] if descent else []
    # As is usual in metrology (Birge 1932), a misfit beyond chance widens the intervals.
    widening = math.sqrt(max(misfit / freedom, 1)) if p_value is not None and p_value < UNREACHED else 1
    return TargetFit(
        misfit=misfit,
        degrees_of_freedom=freedom,
        p_value=p_value,
        targets=targets,
        parameters=_parameters(plan, descent, appraisal if judges_model else None, z * widening)
        if descent
        else {},
        unidentified=[name for i, name in enumerate(names) if appraisal and appraisal.unidentified[i]],
        converged=converged,
        reaches_targets=p_value >= UNREACHED if judges_model and p_value is not None else None,
    )


def _parameters(
    plan: Plan, descent: LocalCalibration, appraisal: Appraisal | None, z: float
) -> dict[str, FittedParameter]:
    space, free = plan.space, free_at(plan.space, descent.centre)
    low, high = space.lower[free], space.upper[free]
    if appraisal:
        low, high = np.where(appraisal.unidentified, (low, high), appraisal.intervals(z))

    def value(index: int, end: float) -> float | None:
        return float(space.axes[index].value(end) or 0) if math.isfinite(end) else None

    return {
        space.names[i]: FittedParameter(low=value(i, least), high=value(i, most))
        for i, least, most in zip(free.tolist(), low.tolist(), high.tolist(), strict=True)
    }


def _warnings(plan: Plan, fit: TargetFit, appraisal: Appraisal | None) -> list[str]:
    if not fit.converged:
        sight = ": the search was still moving" if appraisal else ""
        if appraisal and appraisal.gain > len(fit.parameters):
            sight = f": a misfit lower by about {brief(appraisal.gain, 2)} is in sight"
        return [
            f"The fit has not converged{sight}. So the parameters have no intervals but their bounds. Extend the job."
        ]
    if fit.reaches_targets is False:
        worst = sorted(fit.targets, key=lambda target: -abs(target.z))[:WORST_NAMED]
        named = joined(
            [f"{target.output} (z = {target.z:.1f})" for target in worst if abs(target.z) > 1.5] or ["none"]
        )
        widened = " The intervals are widened for the misfit, but they assume a right model." * bool(
            fit.parameters
        )
        # Where a model comes nearest to what it cannot reach it has no slope, though other values fit worse.
        lacking = f" There is none for {joined(fit.unidentified)} but the bounds." * bool(fit.unidentified)
        limit = "A bound or a requirement" if plan.job.require else "A bound"
        return [
            f"The model does not reach the targets; furthest off: {named}. {limit} may be too tight, a target's error "
            f"too small, or the model wrong, or a better fit lies elsewhere.{widened}{lacking}"
        ]
    warnings = []
    if fit.unidentified:
        several = len(fit.unidentified) > 1
        warnings.append(
            f"The targets do not determine {joined(fit.unidentified)}: other values fit about as well, so "
            + (
                "their intervals are their bounds. Fix one of them"
                if several
                else "its interval is its bounds. Fix it"
            )
            + " from other knowledge, or add targets."
            + " Until then, the other intervals hold only near the values found."
            * (len(fit.parameters) > len(fit.unidentified))
        )
    if appraisal and appraisal.noise_share > NOISY:
        warnings.append(
            "The simulation's noise widens the parameters' intervals more than the targets' errors do, "
            "so a larger budget would narrow them."
        )
    return warnings
