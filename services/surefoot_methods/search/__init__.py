"""The search methods, a folder for each family."""
