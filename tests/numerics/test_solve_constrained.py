"""Constraints, unknowns and infinite horizons in `solve`. Each optimum is known in closed form."""

import math

import numpy as np
import pytest

from ocsym.numerics.collocation import OUT_OF_TIME, Collocation

WALL = "L := u^2/2; phi := [q' = v, v' = u]; boundary := [q(0) = 0, v(0) = 1, q(1) = 0, v(1) = -1];"
FASTEST = "L := 1; boundary := [x1(0) = 0, x2(0) = 0, x1(tf) = -3, x2(tf) = -4];"
FOR_EVER = "boundary := [x(0) = 1]; horizon := 0..infinity;"


@pytest.mark.parametrize(
    ("text", "optimum"),
    [
        (
            "L := -u; bounds := [u >= 0]; constraints := [x + u <= 0]; boundary := [x(0) = -1]; horizon := 0..1",
            1 / math.e - 1,
        ),
        ("L := 1 + u^2; bounds := [tf = 2..3]; boundary := [x(0) = 0, x(tf) >= 1]", 2.5),
        ("L := x'^2 + z'^2; boundary := [x(0) = 0, z(0) = -2, sqrt(x(1)^2 + 1) <= z(1)]", 9),
        ("L := u^2; bounds := [x <= 10^(-6)]; boundary := [x(0) = 0, x(1) = 0, Int(x, t = 0..1) = 10^(-7)]", 12e-14),
        (
            f"{FASTEST} phi := [u1, u2]; constraints := [u1^2 + u2^2 <= 1]",
            5,
        ),
        (
            f"{FASTEST} phi := [u1*cos(u2), u1*sin(u2)]; bounds := [u1 = 0..1]",
            5,
        ),
        (f"L := x^2 + u^2; phi := [x + u]; {FOR_EVER}", 1 + math.sqrt(2)),
        (f"L := u^2; phi := [x/10 + u]; bounds := [x <= 10]; {FOR_EVER}", 0.2),
    ],
    ids=["mixed", "ends", "cone", "small", "disc", "polar", "endless", "late wall"],
)
def test_the_error_covers_the_optimum(assert_optimum, text, optimum):
    assert_optimum(text, optimum)


def test_the_costates_jump_at_a_wall_and_the_laws_do_not(solve_with_laws):
    solution = solve_with_laws(f"{WALL} bounds := [q <= 1/50];")
    (contact,) = solution.contacts
    assert (contact.start, contact.end) == pytest.approx((0.06, 0.94), abs=2e-3)
    psi = np.interp([0.03, 0.5, 0.97], solution.time, solution.costates["psi[1]"])
    assert psi == pytest.approx([-5000 / 9, 0, 5000 / 9], abs=0.5)
    assert len(solution.laws) == 3 and max(law.drift for law in solution.laws) < 1e-5


def test_the_laws_of_a_sphere_hold_in_cartesian_coordinates(solve_with_laws):
    ends = "x(0) = 1, y(0) = 0, z(0) = 0, x(1) = 1/3, y(1) = 2/3, z(1) = -2/3"
    solution = solve_with_laws(f"L := x'^2 + y'^2 + z'^2; constraints := [x^2 + y^2 + z^2 = 1]; boundary := [{ends}]")
    assert solution.objective == pytest.approx(math.acos(1 / 3) ** 2)
    assert len(solution.laws) == 4 and max(law.drift for law in solution.laws) < 1e-6


def test_unknowns_multipliers_and_what_binds_are_reported(solve):
    integrals = "constraints := [Int(x, t = 0..1) >= 1, Int(u^2, t = 0..1) <= 99]"
    solution = solve(f"L := u^2 + (p - 3)^2; unknowns := [p]; {integrals}; boundary := [x(0) = 0, x(1) = 0]")
    assert solution.constants == pytest.approx({"p": 3, "nu[1]": 24, "nu[2]": 0}, abs=1e-6)
    assert [*map(str, solution.binding)] == ["Int(x, t = 0..1) >= 1"]


def test_a_narrow_obstacle_is_not_stepped_over(solve):
    peak = "constraints := [x >= 2*exp(-10^6*(t - 0.4)^2) - 1]"
    assert solve(f"L := u^2; {peak}; boundary := [x(0) = 0]; horizon := 0..1").objective == pytest.approx(2.5, abs=1e-3)


def test_a_start_is_led_to_ends_that_no_plain_start_reaches(solve, monkeypatch):
    monkeypatch.setattr("ocsym.numerics.search.solved_from", lambda collocation, start: start.failed("a plain start"))
    assert solve("L := 1; bounds := [u = -1..1]; boundary := [x(0) = 0, x(tf) = 3]").objective == pytest.approx(3)


@pytest.mark.parametrize(
    "text",
    [
        "L := u^2; phi := [u - 1/100]; bounds := [x >= 0];",
        "L := u^2 + 10^(-9); phi := [u];",
        "L := u^2 - 1/(10^6*(1 + t)); phi := [u];",
    ],
    ids=["a gap closes", "a faint cost stays", "a faint cost falls too slowly"],
)
def test_an_infinite_horizon_that_does_not_settle_is_refused(refusal, monkeypatch, text):
    monkeypatch.setattr("ocsym.numerics.endless._MOST_HORIZONS", 4)
    assert "did not settle" in refusal(f"{text} {FOR_EVER}")


@pytest.mark.parametrize("bounds", ["S >= 0", "S >= 0, h >= 0"])
def test_a_stock_that_rests_far_from_its_bound_settles(solve, bounds):
    fishery = "maximize := true; L := exp(-t/20)*ln(h); phi := [S' = S*(1 - S/100)/2 - h]; controls := [h]"
    solution = solve(f"{fishery}; bounds := [{bounds}]; boundary := [S(0) = 20]; horizon := 0..infinity")
    assert solution.states["S"][-1] == pytest.approx(45, abs=1e-2)  # Where the growth rate meets the discount.
    assert solution.objective == pytest.approx(46.90333, abs=1e-4)


def test_an_arc_that_bears_no_multiplier_is_one_contact(solve):
    (contact,) = solve(f"{WALL} bounds := [q <= 1/1000];").contacts
    assert (contact.start, contact.end) == pytest.approx((0.003, 0.997), abs=1e-4)


def test_a_stock_that_runs_out_slowly_touches_its_bound_only_at_the_end(solve):
    cake = "maximize := true; L := exp(-t/10)*ln(u); phi := [-u]; bounds := [x >= 0]"
    (contact,) = solve(f"{cake}; boundary := [x(0) = 1]; horizon := 0..150").contacts
    assert contact.start == contact.end == 150


def test_the_path_is_right_long_after_the_discount_has_made_it_faint(solve):
    solution = solve("L := exp(-t)*(u^2 + x^2); bounds := [x >= 1/2]; boundary := [x(0) = 1]; horizon := 0..30")
    assert [contact.end for contact in solution.contacts] == [30] and solution.states["x"][-1] == pytest.approx(0.5)


def test_a_late_switch_is_found_under_a_discount(solve):
    selling = "maximize := true; L := exp(-t/2)*(x - u); phi := [u - x/10]; bounds := [u = 0..1]"
    solution = solve(f"{selling}; boundary := [x(0) = 0]; horizon := 0..40")
    assert solution.switching_times["u"] == pytest.approx([40 + math.log(0.4) / 0.6], abs=1e-2)


def test_a_tail_that_is_not_found_is_not_shown(solve, monkeypatch):
    monkeypatch.setattr("ocsym.numerics.fading._MOST_TAILS", 0)
    solution = solve("L := exp(-t)*(u^2 + x^2); bounds := [x >= 1/2]; boundary := [x(0) = 1]; horizon := 0..30")
    assert not solution.is_whole and solution.time[-1] < 12 and "shown only up to" in solution.notes[-1]


def test_a_beginning_that_hardly_matters_is_called_unreliable(solve):
    solution = solve(
        "L := 0; terminal := -x(30); phi := [u - x]; bounds := [u = 0..1]; boundary := [x(0) = 0]; horizon := 0..30"
    )
    assert "not reliable" in solution.notes[-1]


@pytest.mark.parametrize(
    "text",
    [
        "L := u^2 + x^2; boundary := [x(0) = 1, x(tf) = 0]; bounds := [tf <= 8]",
        "L := u^2 + 10^6; boundary := [x(0) = 0, x(1) >= 1]",
    ],
)
def test_an_end_condition_binds_although_it_hardly_matters(solve, text):
    assert len(solve(text).binding) == 1


@pytest.mark.parametrize("end", [10, 12])
def test_a_path_that_only_comes_near_a_bound_has_no_contact(solve, end):
    assert not solve(f"L := u^2 + x^2; bounds := [x >= 0]; boundary := [x(0) = 1]; horizon := 0..{end}").contacts


def test_a_value_at_infinity_that_is_not_approached_gets_a_note(solve):
    solution = solve("L := exp(-t)*(u^2 + x^2); boundary := [x(0) = 1, x(infinity) = 5]; horizon := 0..infinity")
    assert "no path attains" in solution.notes[-1]


def test_a_wall_that_recedes_fast_is_not_active_at_its_nearest(solve):
    assert not solve("L := u^2; constraints := [x <= exp(14*t)]; boundary := [x(0) = 0, x(1) = 1/2]").contacts


def test_a_touch_without_a_force_is_a_contact(solve):
    solution = solve(
        "L := (x - sin(t))^2 + (u - cos(t))^2; bounds := [x <= 1]; boundary := [x(0) = 0]; horizon := 0..10"
    )
    assert [contact.start for contact in solution.contacts] == pytest.approx([math.pi / 2, 5 * math.pi / 2], abs=0.03)


def test_a_tail_that_runs_out_of_time_is_not_blamed_on_the_discount(refusal, monkeypatch):
    whole = Collocation.__call__

    def hurried(self, start, unit=None, held=0):
        return start.failed(OUT_OF_TIME) if held else whole(self, start)

    monkeypatch.setattr(Collocation, "__call__", hurried)
    assert "time limit" in refusal("L := exp(-t)*(u^2 + x^2); bounds := [x >= 0.01]; boundary := [x(0) = 1, x(30) = 1]")


@pytest.mark.parametrize("end", ["boundary := [x(0) = 1, x(infinity) = 0.3]", "boundary := [x(0) = 1]; terminal := -x"])
def test_no_path_can_dash_to_an_infinite_end(refusal, end):
    assert "ends with a dash" in refusal(f"L := u^2 + x^2; {end}; horizon := 0..infinity")


@pytest.mark.parametrize(("end", "is_met"), [("= 0.1", False), (">= 0.1", False), ("= 0", True)])
def test_a_path_that_settles_beside_its_end_gets_a_note(solve, end, is_met):
    solution = solve(f"L := exp(-t)*(u^2 + x^2); boundary := [x(0) = 1, x(infinity) {end}]")
    assert ("no path attains" in " ".join(solution.notes)) != is_met


@pytest.mark.parametrize(("end", "width"), [("10^6", "1/10"), ("10^6", "10^(-9)"), ("0", "10^(-28)")])
def test_a_very_narrow_window_does_not_abort_the_process(solve, end, width):
    solution = solve(f"L := u^2; boundary := [x(0) = {end} - 1, x(1) >= {end}, x(1) <= {end} + {width}]")
    assert abs(solution.objective - 1) <= solution.error


def test_a_cost_of_zero_beside_a_bound_raises_no_doubt(solve):
    solution = solve("L := (u - t)^2; bounds := [u <= 1.001]; boundary := [x(0) = 0]; horizon := 0..1")
    assert len(solution.notes) == 1 and solution.controls["u"][-1] == pytest.approx(1, abs=1e-3)


def test_current_values_count_from_the_time_of_the_discount(solve):
    solution = solve("L := exp(-(t - 2025)/20)*u^2; boundary := [x(2025) = 0, x(2026) = 1]")
    assert "exp(0.05*(t - 2025))" in " ".join(str(solution).split())


@pytest.mark.parametrize(
    "text",
    [
        "L := u^2; unknowns := [p]; bounds := [p = 2..3]; constraints := [u <= p]",
        "L := u^2; constraints := [Int(u^2/10^8, t = 0..1) <= 15/10^9]",
    ],
    ids=["an unknown without a price", "a small budget"],
)
def test_a_limit_that_is_not_reached_does_not_bind(solve, text):
    solution = solve(f"{text}; boundary := [x(0) = 0, x(1) = 1]")
    assert not solution.binding and solution.constants.get("nu[1]", 0) == 0


def test_a_contact_begins_where_the_mesh_is_fine(solve):
    (contact,) = solve("L := y'^2/2 + y; bounds := [y >= -0.02]; boundary := [y(0) = 0, y(1) = 0]").contacts
    assert (contact.start, contact.end) == pytest.approx((0.2, 0.8), abs=1e-2)


def test_a_stock_that_grows_far_is_not_on_its_bound_while_it_is_small(solve):
    saving = "L := -exp(-t/10)*ln(u); phi := [3*x/10 - u]; bounds := [x >= 0, u >= 0]"
    solution = solve(f"{saving}; boundary := [x(0) = 1]; horizon := 0..60")
    assert [contact.start for contact in solution.contacts] == [60]
    assert [arc.kind for arc in solution.arcs] == ["interior"]


def test_a_large_transient_does_not_hide_a_cost_that_never_ends(refusal, monkeypatch):
    monkeypatch.setattr("ocsym.numerics.endless._MOST_HORIZONS", 5)
    assert "did not settle" in refusal(
        "L := u^2 + x^2; phi := [u + 1]; boundary := [x(0) = 5000]; horizon := 0..infinity"
    )


@pytest.mark.parametrize("constraint", ["u <= w", "u + 2*w <= 3/2"])
def test_a_constraint_that_the_optimum_just_meets_is_active_throughout(solve, constraint):
    data = f"L := u^2 + w^2; phi := [x' = u + w]; controls := [u, w]; constraints := [{constraint}]"
    (contact,) = solve(f"{data}; boundary := [x(0) = 0, x(1) = 1]").contacts
    assert (contact.start, contact.end) == (0, 1)


def test_a_constraint_is_called_inactive_only_as_far_as_the_path_is_shown(solve):
    tracking = "L := exp(-t)*(u^2 + (x - 1)^2); bounds := [x <= 0.999]"
    page = str(solve(f"{tracking}; boundary := [x(0) = 0]; horizon := 0..infinity"))
    assert all("up to" in line for line in page.splitlines() if "not active" in line) and "active" in page
