"""The three stages of the paper, PMP, Symmetry and Noether, as functions of a Problem."""
