"""Mixed-variable generalized pattern search with ranking and selection (Sriver 2004)."""
