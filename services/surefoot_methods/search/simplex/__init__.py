"""Nelder-Mead and its variants for noise, and the central composite design they are compared with."""
