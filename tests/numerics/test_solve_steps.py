"""Controls that enter linearly, along walls and singular arcs on which they vary."""

import math

import pytest

STOCK = "L := u + x; phi := [u - 10 - t]; bounds := [u = 0..20, x >= 0]; boundary := [x(0) = 22]; horizon := 0..8"
ON_THE_FLOOR = "bounds := [u = 0..5, x >= 0]; boundary := [x(0) = 0]"


def test_a_path_follows_a_wall_exactly(assert_optimum):
    assert_optimum(STOCK, 338 / 3)


def test_the_error_allows_for_steps_that_stray_from_a_wall(solve, monkeypatch):
    monkeypatch.setattr("ocsym.numerics.refinement.loose_on", lambda *arguments: frozenset())
    solution = solve(STOCK)
    assert 1e-5 < solution.objective - 338 / 3 < solution.error < 1e-2


def test_a_wall_that_is_active_throughout_is_one_contact(solve):
    solution = solve(f"L := u + x; phi := [u - 1 - t]; {ON_THE_FLOOR}; horizon := 0..2")
    assert [(contact.start, contact.end) for contact in solution.contacts] == [(0, 2)]
    assert [arc.kind for arc in solution.arcs] == ["boundary"] and solution.objective == pytest.approx(4)


def test_a_control_that_meets_its_bound_without_a_jump_switches_there(solve):
    solution = solve(f"L := x; phi := [u - 1 + t]; {ON_THE_FLOOR}; horizon := 0..5")
    assert solution.switching_times["u"] == pytest.approx([1], abs=5e-3)


def test_a_long_drive_at_the_speed_limit(assert_optimum):
    ends = "boundary := [q(0) = 0, v(0) = 0, q(tf) = 50, v(tf) = 0]"
    assert_optimum(f"L := 1; phi := [q' = v, v' = u]; bounds := [u = -1..1, v <= 1]; {ends}", 51)


def test_a_curve_can_be_tracked_at_no_cost(solve):
    solution = solve("L := (x - sin(t))^2; bounds := [u = -2..2]; boundary := [x(0) = 0]; horizon := 0..10")
    assert solution.objective <= solution.error < 1e-5
    assert solution.states["x"][-1] == pytest.approx(math.sin(10), abs=1e-3)


def test_a_very_short_burn_is_an_arc(solve):
    ends = "boundary := [q(0) = 0, v(0) = 0, q(600) = 30, v(600) = 0]"
    solution = solve(f"L := abs(u); phi := [q' = v, v' = u]; bounds := [u = -1..1]; {ends}")
    assert [arc.kind for arc in solution.arcs] == ["upper", "kink", "lower"]


def test_times_in_calendar_years_keep_their_digits(solve):
    solution = solve("L := (t - 2024.3)*u; bounds := [u = -1..1]; boundary := [x(2024) = 0]; horizon := 2024..2025")
    assert "until 2024.3," in str(solution)
