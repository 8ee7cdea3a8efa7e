"""Orders, subsets and switches, beside random keys."""
