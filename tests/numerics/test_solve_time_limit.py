"""What happens when time runs out. The tests stand in for the clock, and measure nothing."""

from itertools import count
from types import SimpleNamespace

import pytest

import ocsym
from ocsym.numerics import collocation, notes, refinement

# Its boundary layer takes several meshes. The optimum is 30*coth(30), which is 30 to rounding.
LAYER = "L := u^2 + 900*x^2; phi := [u]; boundary := [x(0) = 1, x(1) = 0]"


def run_out_of_time(monkeypatch, after_meshes):
    solved_from, meshes = refinement.solved_from, count()

    def hurried(solver, start):
        return solved_from(solver, start) if next(meshes) < after_meshes else start.failed(collocation.OUT_OF_TIME)

    monkeypatch.setattr(refinement, "solved_from", hurried)


def test_without_time_the_error_names_the_limit():
    with pytest.raises(ocsym.ComputationError, match="time limit"):
        ocsym.solve(ocsym.parse(LAYER), timeout=1e-9)


def test_a_solution_that_was_never_refined_is_not_reported(refusal, monkeypatch):
    run_out_of_time(monkeypatch, after_meshes=0)
    assert "time limit" in refusal(LAYER)


def test_a_refinement_that_is_cut_short_says_so(solve, monkeypatch):
    run_out_of_time(monkeypatch, after_meshes=1)
    solution = solve(LAYER)
    assert abs(solution.objective - 30) <= solution.error
    assert notes.CUT_SHORT in solution.notes


def test_a_program_that_would_take_too_long_to_build_is_not_begun(refusal, monkeypatch):
    days = count(step=86_400)
    monkeypatch.setattr(collocation, "time", SimpleNamespace(monotonic=lambda: next(days)))
    monkeypatch.setattr(collocation, "_LARGE", 0)
    assert "time limit" in refusal(LAYER)
