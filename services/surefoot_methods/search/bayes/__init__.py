"""`bayes`: a global search on Gaussian processes, with which `auto` opens. docs/bayes.md describes it."""
