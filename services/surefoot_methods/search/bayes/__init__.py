"""`bayes`: a global search on Gaussian processes, with which `auto` opens. docs/auto.md describes it."""
