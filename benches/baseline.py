"""One plain H-PI update in JAX, timed beside `hpi bench`. Usage: baseline.py PATH_TO_HPI

Both sides run the same policy in f32, make their own noise, locate the event inside its step and
weigh the paths. The baseline is spared second events, limits and the search for diverged paths.
It is timed in several forms, and the fastest counts.
"""

import itertools
import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import plan_file

SAMPLES = 5000

# One array for each entry: XLA fuses these into far better loops than small matrices.
Vector = list[Array]
Settings = dict[str, tuple[float, ...]]
# From whether the event has passed, the state and the total input, to the first two a step later.
Step = Callable[[Settings, Array, Vector, Vector], tuple[Array, Vector]]


def ball(settings: Settings, after: Array, x: Vector, w: Vector) -> tuple[Array, Vector]:
    dt, e = settings["dt"][0], settings["parameters.restitution"][0]
    (z, v), push = x, w[0] / settings["parameters.mass"][0] - settings["parameters.gravity"][0]
    hit = z + dt * v <= 0
    before = -z / v
    rebound, rest = -e * (v + before * push), dt - before
    return after | hit, [
        jnp.where(hit, rest * rebound, z + dt * v),
        jnp.where(hit, rebound + rest * push, v + dt * push),
    ]


def slip(settings: Settings, flying: Array, x: Vector, w: Vector) -> tuple[Array, Vector]:
    dt = settings["dt"][0]
    m, g, k, r0 = (settings[f"parameters.{name}"][0] for name in ("mass", "gravity", "stiffness", "rest_length"))
    angle, spin, r, dr, toe = x
    sin, cos, inverse = jnp.sin(angle), jnp.cos(angle), 1 / r
    rates = [
        spin,
        (-2 * spin * dr - g * cos) * inverse,
        dr + m * inverse * inverse * w[0],
        k / m * (r0 - r + w[1]) - g * sin + spin * spin * r,
    ]
    leaves = r + dt * rates[2] >= r0
    h = jnp.where(leaves, (r0 - r) / rates[2], dt)
    stance = [entry + h * rate for entry, rate in zip(x, rates)] + [toe]

    # The angle moves so little in a step that its sine and cosine need not be taken again.
    sin, cos, rest = sin + h * spin * cos, cos - h * spin * sin, dt - h
    vx, vz = stance[3] * cos - r0 * stance[1] * sin, stance[3] * sin + r0 * stance[1] * cos
    lifted = [toe + r0 * cos + rest * vx, vx, r0 * sin + rest * vz, vz - rest * g, stance[0]]
    flight = [entry + dt * rate for entry, rate in zip(x, [x[1], w[0], x[3], w[1] - g, w[2]])]
    return flying | leaves, [jnp.where(flying, a, jnp.where(leaves, b, c)) for a, b, c in zip(flight, lifted, stance)]


def compile_update(plan: plan_file.Plan, step: Step, noise_ahead: bool) -> Callable[[Array], tuple[Array, Array]]:
    """From a key to the correction and the share of effective samples."""
    settings = plan.settings
    start, dt, noise, steps = (
        settings["start.state"],
        settings["dt"][0],
        settings["noise"][0],
        int(settings["steps"][0]),
    )
    states, inputs = len(start), len(settings["inputs.weights"])
    rows = np.array(plan.rows, "f4").reshape(-1, states + inputs + inputs * states)
    table = np.stack(
        [rows[one.first_row + np.clip(np.arange(steps) - one.first_step, 0, one.rows - 1)] for one in plan.segments], 1
    )

    def disturbances(key: Array, *shape: int) -> Array:
        return (noise / dt) ** 0.5 * jax.random.normal(key, (*shape, inputs, SAMPLES))

    def advance(carry: tuple[Array, Vector, Array], given: tuple[Array, Array]) -> tuple[object, None]:
        (after, x, cost), (both, source) = carry, given
        d = source if noise_ahead else disturbances(source)

        def law(row: Array, i: int) -> Array:
            gains = row[states + inputs + i * states :]
            return row[states + i] + sum(gains[j] * (x[j] - row[j]) for j in range(states))

        u = [jnp.where(after, law(both[1], i), law(both[0], i)) for i in range(inputs)]
        cost += dt * sum(u[i] * (0.5 * u[i] + d[i]) for i in range(inputs))
        return (*step(settings, after, x, [u[i] + d[i] for i in range(inputs)]), cost), None

    def update(key: Array) -> tuple[Array, Array]:
        sources = disturbances(key, steps) if noise_ahead else jax.random.split(key, steps)
        first = (jnp.zeros(SAMPLES, bool), [jnp.full(SAMPLES, entry, "f4") for entry in start], jnp.zeros(SAMPLES))
        (_, x, cost), _ = jax.lax.scan(advance, first, (table, sources))
        for entry, goal, weight in zip(x, settings["goal.state"], settings["goal.weights"]):
            cost += 0.5 * weight * (entry - goal) ** 2
        weights = jax.nn.softmax(-cost / noise)
        return (sources[0] if noise_ahead else disturbances(sources[0])) @ weights, 1 / (SAMPLES * weights @ weights)

    return jax.jit(update)


def measure(plan: plan_file.Plan, step: Step, noise_ahead: bool, generator: str) -> tuple[float, float, str]:
    """Nanoseconds for a rollout step, the share of effective samples, and the form's name."""
    update, times, shares = compile_update(plan, step, noise_ahead), [], []
    for seed in range(6):
        key = jax.random.key(seed, impl=generator)
        begun = time.perf_counter()
        shares.append(float(jax.block_until_ready(update(key))[1]))
        times.append(time.perf_counter() - begun)
    per_step = 1e9 * statistics.median(times[1:]) / SAMPLES / plan.settings["steps"][0]
    return per_step, statistics.median(shares), f"{generator} noise made {'ahead' if noise_ahead else 'in the loop'}"


def main(hpi: str) -> None:
    for name, step in (("ball", ball), ("slip", slip)):
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run([hpi, "solve", name, "-o", f"{folder}/plan"], check=True, capture_output=True)
            plan = plan_file.read(Path(folder, "plan"))
        forms = itertools.product((True, False), ("threefry2x32", "rbg"))
        command = [hpi, "bench", name, "--backend", "cpu", "--threads", "1", "--samples", str(SAMPLES), "--json"]
        # In turns, and the best of each, so that a busy machine slows both alike.
        turns = [(measure(plan, step, *form), json.loads(subprocess.check_output(command))) for form in forms]
        theirs, share, form = min(baseline for baseline, _ in turns)
        ours = min((result for _, result in turns), key=lambda result: result["ns_per_step"])
        print(
            f"{name}: hpi {ours['ns_per_step']:.2f} ns per step, JAX {jax.__version__} {theirs:.1f} ({form}): "
            f"{theirs / ours['ns_per_step']:.1f} times as fast. "
            f"Effective samples: {ours['effective_samples']:.0%} and {share:.0%}."
        )


if __name__ == "__main__":
    main(sys.argv[1])
