"""Tracing. Its Rust is run by `tests/robot_models/traced.rs`, and put on a chip by `tests/scripts/package.py`."""

import math

import models
import numpy as np
import pytest

import hpi


def with_flow(flow, **options):
    return hpi.Model("m", [hpi.Mode("free", ["a", "b"], ["u"], flow)], **options)


@pytest.mark.parametrize("name", ["ball", "zoo"])
def test_the_rust_that_is_tested_is_what_the_trace_gives(name):
    assert getattr(models, name).source == (models.RUST / f"traced_{name}.rs").read_text(), "run models.py"
    assert getattr(models, name)._json + "\n" == (models.RUST / f"traced_{name}.json").read_text(), "run models.py"


def test_a_model_is_solved_and_sampled_at_once_and_its_plans_are_its_own(monkeypatch, tmp_path):
    monkeypatch.setenv("HPI_CACHE", str(tmp_path))
    own, traced = (hpi.load("ball", "dt=0.02", model=model) for model in (None, models.ball))
    plan = traced.solve()
    assert plan.cost == pytest.approx(own.solve().cost, rel=1e-9) and not list(tmp_path.iterdir())
    assert traced.run(plan, episodes=2, backend="cpu")["controllers"]["hpi"]["failed"] == 0
    with pytest.raises(hpi.InputError, match="another model"):
        own.run(plan)


@pytest.mark.parametrize(
    "flow",
    [
        lambda x: [x[0] if x[0] > 0 else 0, 0],
        lambda x: [max(x[0], 0), 0],
        lambda x: [hpi.where(0 < x[0] < 1, 1, 0), 0],
        lambda x: [x[0] or 1, 0],
        lambda x: np.maximum(np.array([x[0], x[1]]), 0),
        lambda x: [[1, 2][x[0]], 0],
        lambda x: x if np.any(x > 0) else -x,
    ],
)
def test_a_branch_names_where_and_its_line(flow):
    with pytest.raises(hpi.TraceError, match=r"the flow of 'free'.*hpi\.where") as caught:
        with_flow(flow)
    assert any(entry.frame.code.raw is flow.__code__ for entry in caught.traceback)


@pytest.mark.parametrize(
    ("flow", "message"),
    [
        (lambda x: [math.sin(x[0]), 0], "numpy's functions"),
        (lambda x: np.zeros(2).__setitem__(0, x[0]), "dtype=object"),
        (lambda x: np.floor(x), "np.floor cannot be traced"),
        (lambda x: [x[0]], "returns 1 values, but must return 2: the rate of a"),
        (lambda x: None, "returns nothing"),
        (lambda x: [x[0] > 0, 0], "returns a comparison"),
        (lambda x: [math.nan, 0], "nan is no number"),
        (lambda x: ["fast", 0], "'fast' is no number"),
        (lambda state: state, "takes `state`, but arguments go by these names: x, u, p, t"),
    ],
)
def test_what_cannot_be_traced_is_named(flow, message):
    with pytest.raises(hpi.TraceError, match=message):
        with_flow(flow)


def test_a_model_that_does_not_hold_together_is_refused():
    mode, kept = hpi.Mode("free", ["a"], ["u"], lambda u: u), []
    with_flow(lambda x: kept.append(x) or x)
    for make, message in [
        (lambda: with_flow(lambda: kept[0]), "kept from one function"),
        (lambda: with_flow(lambda x: x, angles=["c"]), 'no state or output "c"'),
        (lambda: with_flow(lambda x: x, parameters={"mass": (-1, "positive")}), "`mass` = -1"),
        (lambda: with_flow(lambda x: x, parameters={"mass": math.inf}), "must be finite"),
        (lambda: with_flow(lambda x: x, outputs=["c"]), "give it an `output`"),
        (lambda: hpi.Model("m", []), "has 0 modes"),
        (lambda: hpi.Model("m", [mode, mode]), "different names"),
        (lambda: hpi.Model("m", [hpi.Mode("free", [f"x{j}" for j in range(49)], ["u"], lambda x: x)]), "49 states"),
        (lambda: hpi.Model("m", [mode], [hpi.Transition("go", "free", "gone", lambda x: x)]), "no mode 'gone'"),
    ]:
        with pytest.raises(hpi.InputError, match=message):
            make()


def test_arrays_may_be_filled_and_changed_in_place():
    def in_place(x, u):
        rates = np.zeros_like(x)
        rates[0] = x[1]
        rates += np.array([0.0, 2.0]) * u[0]
        return rates

    assert (
        with_flow(in_place).source.count("x[3]") == with_flow(lambda x, u: [x[1], 2 * u[0]]).source.count("x[3]") == 1
    )


def test_a_models_functions_also_run_on_numbers():
    parameters = type("Parameters", (), {"restitution": 0.5, "rest_speed": 0.1})
    assert [models.bounce(np.array([0.0, v]), parameters)[1] for v in (-4.0, -0.1)] == [2.0, 0]
    assert hpi.where(np.array([1, -1]) > 0, [1.0, 2.0], 5.0).tolist() == [1.0, 5.0]
    assert np.allclose(hpi.solve_linear([[2, 1], [1, 3]], [1, 2]), np.linalg.solve([[2, 1], [1, 3]], [1, 2]))


def test_without_cargo_a_model_is_solved_all_the_same(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("HPI_CACHE", str(tmp_path))
    assert hpi.load("ball", model=models.ball).solve().cost == pytest.approx(hpi.load("ball").solve().cost, rel=1e-9)
