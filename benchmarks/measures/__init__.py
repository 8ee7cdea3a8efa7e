"""How well jobs do that judge by quantiles, tails, spreads and ratios."""
