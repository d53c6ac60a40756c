"""Models for the tests. `tests/robot_models/traced.rs` runs their Rust; `python models.py` writes that anew."""

from pathlib import Path

import numpy as np

import hpi

RUST = Path(__file__).resolve().parents[3] / "tests" / "models"


def falling(x, u, p):
    height, velocity = x
    acceleration = u[0] / p.mass - p.gravity
    resting = np.maximum(height, abs(velocity)) <= 0
    return [velocity, hpi.where(resting, np.maximum(acceleration, 0), acceleration)]


def bounce(x, p):
    rebound = -p.restitution * x[1]
    return [0, hpi.where(rebound > p.rest_speed, rebound, 0)]


ball = hpi.Model(
    "ball",
    [hpi.Mode("flight", ["height", "velocity"], ["force"], falling)],
    [hpi.Transition("bounce", "flight", "flight", guard=lambda x: x[0], reset=bounce)],
    parameters={"mass": (1.0, "positive"), "gravity": 9.81, "restitution": (0.6, "fraction"), "rest_speed": 0.1},
)


def everything(x, u, p, t):
    a, b, c = x
    return [
        np.sin(-a) * np.sin(a) + np.tan(b) + np.arctan2(a, c) + np.arccos(b) + np.tanh(t) + 2**a + c**-1.5 + c**0.3,
        np.where((a > 0) & ~(b >= 0.3) | (c == 1), 1e-18 * a / 1e-18, np.clip(u[0], -np.inf, p.type)) + (a < b) * c,
        np.linalg.solve([[2 + a * a, b], [b, 3]], u) @ np.maximum(x[:2], 0) + np.linalg.norm(x) + np.sum(np.sign(x)),
    ]


zoo = hpi.Model(
    'a "{{name}}" \\ zoo',
    [
        hpi.Mode(
            "three",
            ["a", "b", "c"],
            ["u", "v"],
            everything,
            cost=lambda u: u @ u,
            constraints=lambda x, u: {"band": [x[0] >= -1, x[0] < u[1]], "pin": x[1] == 2},
            push=lambda x, impulse: x + [0, impulse, 0],
            sketch=lambda x: [hpi.ground(), hpi.disc(x, 0.1), hpi.spring((0, 0), x[1:])],
        ),
        hpi.Mode(
            "one",
            ["r"],
            ["u"],
            lambda x, u: -x + u,
            output=lambda x: [x[0], 1, 0],
            cost=lambda x, t: x[0] * t,
            upright=lambda x: {"up": x > 0.5},
        ),
    ],
    [
        hpi.Transition(
            "in", "three", "one", lambda x, t: x[2] - t, lambda x: x[:1], constraints=lambda x: {"slow": x[1] <= 1}
        ),
        hpi.Transition("out", "one", "three", lambda x, u: x[0] - u[0], lambda x, u: [x[0], u[0], 0]),
    ],
    parameters={"type": 0.25},
    angles=["a"],
)

if __name__ == "__main__":
    for name, model in (("ball", ball), ("zoo", zoo)):
        (RUST / f"traced_{name}.rs").write_text(model.source)
        (RUST / f"traced_{name}.json").write_text(model._json + "\n")
