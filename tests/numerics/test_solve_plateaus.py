"""What matters too little to the objective for the solver to see. It must be found all the same, or named in a note."""

import pytest

FROM_0_TO_1 = "boundary := [x(0) = 0, x(1) = 1]"


@pytest.mark.parametrize(
    "text",
    [
        "L := u^2; phi := [u - 2*x]; boundary := [x(0) = 0, x(tf) = 1]",
        "L := u^2 + x^2; boundary := [x(0) = 1, x(tf) = 0]; bounds := [tf >= 1]",
    ],
)
def test_a_final_time_that_could_always_be_later_is_refused(impatient, refusal, text):
    assert "a later final time is no worse" in refusal(text)


@pytest.mark.parametrize(
    ("text", "variables"),
    [
        ("L := 1 + exp(-u); boundary := [x(0) = 0]; horizon := 0..1", "x u"),
        (f"L := u^2 + exp(-p); unknowns := [p]; {FROM_0_TO_1}", "p"),
        (f"L := u^2 + exp(-p); unknowns := [p]; constraints := [x <= p]; {FROM_0_TO_1}", "p"),
        ("L := u^2 + exp(-p); unknowns := [p]; boundary := [x(0) = p, x(1) = p + 1]", "x p"),
        (
            "L := u^2 + exp(-p) + (x - p*t)^2; phi := [u + p]; unknowns := [p]; boundary := [x(0) = 0, x(1) = p]",
            "x p",
        ),
        ("L := u^2 + exp(-x); boundary := [x(1) - x(0) = 1]", "x"),
        ("L := exp(-u1) + (u1 - u2)^2; phi := [u1 - u2]; " + FROM_0_TO_1, "u1 u2"),
        ("L := u^2 + x^2; boundary := [x(0) = 1, x(tf) = 0]; bounds := [tf <= 100]", "tf"),
        (f"L := u1^2 + (t - 1/2)*u2/10^4; phi := [u1]; bounds := [u2 = -1..1]; {FROM_0_TO_1}", "u2"),
        (f"L := abs(u); bounds := [u = -2..2]; {FROM_0_TO_1}", "x u"),
        (f"L := u^4; {FROM_0_TO_1}", ""),
        ("L := x^2; bounds := [u = -1..1]; boundary := [x(0) = 1, x(3) = 1/2]", ""),
    ],
)
def test_just_the_variables_that_the_objective_leaves_open_are_named(solve, text, variables):
    solution = solve(text)
    assert {stretch.variable for stretch in solution.undecided} == {*variables.split()}
    assert ("cannot decide" in solution.notes[-1]) == bool(variables)


@pytest.mark.parametrize(
    "cost",
    ["(u - 1)^2*(exp(-t) + exp(t - 40)) + v^2", "(u - 1)^2*exp(-t) + (v - 1)^2", "(u - 1)^2/10^7 + (v - 1)^2 + y^2"],
    ids=["a faint middle", "a discount on one control", "a faint control"],
)
def test_an_arc_that_the_barrier_made_is_not_stated_as_a_fact(solve, cost):
    ends = "controls := [u, v]; boundary := [x(0) = 0, y(0) = 0]; horizon := 0..40"
    solution = solve(f"L := {cost}; phi := [x' = u, y' = v]; bounds := [u = -1/2..1/2, x >= -1]; {ends}")
    page = str(solution)
    assert page.count("interior") == page.count("apparently interior") > 0  # In truth u = 1/2 throughout.
    assert not {"y", "v"} & {stretch.variable for stretch in solution.undecided}


def test_a_constraint_on_an_open_variable_is_only_apparently_inactive(solve):
    page = str(solve(f"L := u^2 + exp(-p); unknowns := [p]; constraints := [p >= 1, x <= 2]; {FROM_0_TO_1}"))
    assert page.count("not active") == 2 and page.count("apparently not active") == 1


def test_without_a_second_solve_nothing_is_decided(solve, monkeypatch):
    monkeypatch.setattr("ocsym.numerics.confirmation._FEW_ITERATIONS", 0)
    solution = solve(f"L := u^2; bounds := [u = -2..2]; {FROM_0_TO_1}")
    assert "second solve failed" in solution.notes[-1] and "apparently interior" in str(solution)


def test_a_constraint_with_a_step_gets_a_note(solve):
    assert "has a step" in " ".join(solve(f"L := u^2; constraints := [x >= signum(t - 1/2)]; {FROM_0_TO_1}").notes)


@pytest.mark.parametrize(
    ("text", "switches"),
    [
        ("L := (t - 1)*u; bounds := [u = 1000..1001]; boundary := [x(0) = 0]; horizon := 0..2", [1]),
        ("L := (t - 1)*u; bounds := [u = -10^(-6)..10^(-6)]; boundary := [x(0) = 0]; horizon := 0..2", [1]),
        ("L := x^2 + 10^8; bounds := [u = -1..1]; boundary := [x(0) = 1, x(3) = 1]", [1, 2]),
    ],
    ids=["narrow bounds", "small bounds", "a large constant"],
)
def test_the_switches_are_found_at_any_scale(solve, text, switches):
    assert solve(text).switching_times["u"] == pytest.approx(switches, abs=1e-2)


def test_a_path_that_starts_slowly_has_a_certain_final_time(solve):
    solution = solve("terminal := tf; phi := [u*x]; bounds := [u = 0..1]; boundary := [x(0) = 1, x(tf) = 1000]")
    assert not solution.undecided


def test_a_discount_may_be_a_state(solve):
    data = "L := y*(u^2 + x); phi := [x' = u, y' = -y]; bounds := [x >= 0]"
    solution = solve(f"{data}; boundary := [x(0) = 1, y(0) = 1]; horizon := 0..30")
    assert solution.states["x"][-1] == pytest.approx(0, abs=1e-4) and solution.contacts[-1].end == solution.time[-1]
    assert "shown only up to" in solution.notes[-1]


def test_a_faint_end_condition_binds(solve):
    assert len(solve("L := exp(-t)*(u^2 + x^2); boundary := [x(0) = 1, x(20) >= 1]").binding) == 1


def test_a_short_boundary_arc_is_not_singular(solve):
    solution = solve("L := -x; bounds := [u = -1..1, x <= 0.496]; boundary := [x(0) = 0, x(1) = 0]")
    assert [arc.kind for arc in solution.arcs] == ["upper", "boundary", "lower"]


def test_a_costate_that_the_barrier_has_bent_is_named(solve):
    cake = "maximize := true; L := exp(-t/10)*sqrt(u); phi := [-u]; bounds := [u >= 0, x >= 0]"
    solution = solve(f"{cake}; boundary := [x(0) = 1]; horizon := 0..100")
    is_right = solution.costates["psi[1]"][-1] == pytest.approx(5**0.5 / 2, rel=1e-2)
    assert is_right or [stretch.variable for stretch in solution.undecided] == ["psi[1]"]


def test_a_control_that_is_beaten_far_away_is_no_optimum(refusal):
    assert "unbounded" in refusal(f"L := u^3; {FROM_0_TO_1}")
