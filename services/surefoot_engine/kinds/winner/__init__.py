"""What the kinds share that end by selecting one winner and estimating it."""
