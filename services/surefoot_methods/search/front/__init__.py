"""Finding the best trade-offs between two to four objectives."""
