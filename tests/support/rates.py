"""Counting mistakes over no more jobs than it takes to rule out a doubled rate."""

import math

import numpy as np

DOUBLED, USUAL = 0.1, 0.02
ODDS = 100


def until_clear(rounds, mistakes):
    """The jobs of `rounds`, up to the first round after which no kind of mistake can be as common as 10%.

    `mistakes(job)` says of each kind whether the job made it. This is the accepting half of Wald's sequential test:
    by Ville's inequality, a rate of 10% or more gets this far less than once in `ODDS`, however often we look.
    So a limit on the rates of the jobs returned loses at most that much of its power, and fails no more by chance.
    """
    right, wrong = math.log((1 - USUAL) / (1 - DOUBLED)), math.log(USUAL / DOUBLED)
    jobs = []
    for more in rounds:
        jobs += more
        evidence = np.where([mistakes(job) for job in jobs], wrong, right).sum(axis=0)
        if evidence.min() >= math.log(ODDS):
            break
    return jobs
