"""Indifference-zone procedures that pick the best of a few points (Sriver 2004, section 4.1).

For normal replications, each picks the best with probability at least `1 - significance` whenever the
best leads the rest by `zone` or more. Variances may be unknown and unequal.
"""
