//! Known answers for flows, events and saltation matrices.

use crate::{assert_near, ball, jump};
use hpi_core::models::{Ball, Ceiling, Hopper, Paddle, Slip, Walker, Wheel};
use hpi_core::{Event, Grazing, Integrator, Model, Parameters, Problem};
use nalgebra::{Matrix2, SMatrix, SVector};
use std::f64::consts::FRAC_PI_8;
use std::ops::Range;

/// Follows `steps` under a constant input: the end, its derivative by the start, and the events.
fn follow<M: Model<X, U>, const X: usize, const U: usize>(
    problem: &Problem<f64, M, X, U>,
    steps: Range<usize>,
    input: [f64; U],
) -> ([f64; X], SMatrix<f64, X, X>, Vec<Event<f64, X>>) {
    let (mut mode, mut state) = (problem.start_mode, problem.start);
    let (mut jacobian, mut events) = (SMatrix::identity(), Vec::new());
    for step in steps {
        jacobian = problem.linearize(step, mode, &state, &input, |_| ()).by_state * jacobian;
        problem.step(step, &mut mode, &mut state, &input, |event| events.push(event));
    }
    (state, jacobian, events)
}

fn finite_difference<M: Model<X, U>, const X: usize, const U: usize>(
    problem: &Problem<f64, M, X, U>,
    steps: Range<usize>,
    input: [f64; U],
    nudge: f64,
) -> SMatrix<f64, X, X> {
    let end = |column: usize, nudge: f64| {
        let mut nudged = *problem;
        nudged.start[column] += nudge;
        SVector::from(follow(&nudged, steps.clone(), input).0)
    };
    SMatrix::from_columns(&(0..X).map(|j| (end(j, nudge) - end(j, -nudge)) / (2.0 * nudge)).collect::<Vec<_>>())
}

fn free<M: Model<X, U>, const X: usize, const U: usize>(model: M, dt: f64, start: [f64; X]) -> Problem<f64, M, X, U> {
    let mut problem = Problem::new(model, dt, 1);
    (problem.start, problem.integrator) = (start, Integrator::Rk4);
    problem
}

#[test]
fn the_ball_has_its_closed_form_saltation_matrix() {
    let (mass, e, force, speed) = (2.0, 0.7, 3.0, -4.0);
    let problem = Problem::new(Ball { mass, restitution: e, ..Ball::default() }, 0.001, 1);
    let exact = Matrix2::new(-e, 0.0, (1.0 + e) * (force - mass * 9.81) / (mass * speed), -e);
    let matrix = problem.saltation(0, 0.3, &[0.0, speed], &[force], &[force]).unwrap();
    assert!((matrix - exact).amax() < 1e-12, "{matrix}");
    assert_eq!(problem.saltation(0, 0.3, &[0.0, -1e-4], &[force], &[force]), Err(Grazing));
}

/// Checks the Jacobian of a whole path, then each event's saltation matrix over a very short step.
fn assert_derivatives<M: Model<X, U>, const X: usize, const U: usize>(
    problem: Problem<f64, M, X, U>,
    steps: usize,
    input: [f64; U],
) {
    let (_, jacobian, events) = follow(&problem, 0..steps, input);
    let error = (jacobian - finite_difference(&problem, 0..steps, input, 1e-7)).amax();
    assert!(events.len() >= 2 && error < 1e-5 * jacobian.amax(), "{}: {error}, {events:?}", M::NAME);

    for Event { transition, time, state, .. } in events {
        let (mut brief, edge) = (problem, M::TRANSITIONS[transition]);
        let step = (time / 1e-6) as usize;
        (brief.dt, brief.start_mode) = (time / (step as f64 + 0.5), edge.from);
        let flow = M::flow(&problem.model(), edge.from, time, state, input);
        brief.start = std::array::from_fn(|i| state[i] - 0.5 * brief.dt * flow[i]);
        let after = if edge.from == edge.to { input } else { [0.0; U] };
        let matrix = problem.saltation(transition, time, &state, &input, &after).unwrap();
        let error = (matrix - finite_difference(&brief, step..step + 1, input, 1e-9)).amax();
        assert!(error < 2e-3 * matrix.amax(), "{} {}: {error}", M::NAME, edge.name);
    }
}

#[test]
fn jacobians_through_events_equal_finite_differences() {
    assert_derivatives(ball(200), 300, [0.5]);
    assert_derivatives(free(Slip::default(), 0.002, [0.0, 1.0, 1.15, 0.0, 1.68]), 400, [0.1, 0.02, 0.1]);
    assert_derivatives(free(Paddle::default(), 0.005, [1.2, 4.0]), 500, [0.3]);
    assert_derivatives(free(Wheel::default(), 0.01, [0.0, 1.0]), 300, [0.1]);
    assert_derivatives(free(Walker::default(), 0.02, [0.2, -0.2, 0.4, -0.016]), 450, [1e-4]);
    assert_derivatives(free(Ceiling::default(), 0.0025, [1.0, 8.0]), 400, [0.2]);
    assert_derivatives(free(Hopper::default(), 0.003, [1.0, 0.0, 0.4, 0.0]), 220, [0.2]);
}

#[test]
fn slip_lifts_off_as_it_touched_down() {
    let slip = Slip { rest_length: 0.8, ..Slip::default() };
    let flight = [3.0, 1.5, 0.8 * 1.9f64.sin(), -2.0, 1.9];
    let back = Slip::reset(&slip, 1, 0.0, Slip::reset(&slip, 0, 0.0, flight));
    flight.iter().zip(back).for_each(|(&before, after)| assert_near(after, before, 1e-14));
}

#[test]
fn slip_conserves_energy_to_the_order_of_the_integrator() {
    let drift = |integrator, steps: usize| {
        let mut problem = jump::<f64>(steps);
        problem.integrator = integrator;
        let [angle, angle_rate, r, dr, _] = problem.start;
        let start =
            0.25 * (dr * dr + (r * angle_rate).powi(2)) + 0.5 * 9.81 * r * angle.sin() + 12.5 * (1.0 - r).powi(2);
        let ([_, vx, z, vz, _], _, events) = follow(&problem, 0..steps, [0.0; 3]);
        assert_eq!(events.len(), 1);
        (0.25 * (vx * vx + vz * vz) + 0.5 * 9.81 * z - start).abs()
    };
    assert_near((drift(Integrator::Euler, 500) / drift(Integrator::Euler, 4000)).log2() / 3.0, 1.0, 0.1);
    assert!((drift(Integrator::Rk4, 50) / drift(Integrator::Rk4, 400)).log2() / 3.0 > 3.8);
}

/// The first event, and the saltation matrix there times the Jacobian of the flow up to it.
fn monodromy<M: Model<X, 1>, const X: usize>(
    mut problem: Problem<f64, M, X, 1>,
) -> (Event<f64, X>, SMatrix<f64, X, X>) {
    let event = follow(&problem, 0..5000, [0.0]).2[0];
    problem.dt = event.time * (1.0 - 1e-9) / 2000.0;
    let (_, flow, events) = follow(&problem, 0..2000, [0.0]);
    assert!(events.is_empty());
    (event, problem.saltation(event.transition, event.time, &event.state, &[0.0], &[0.0]).unwrap() * flow)
}

// Tedrake, Underactuated Robotics. A cycle also has the multiplier one, along itself.
#[test]
fn the_rimless_wheel_settles_on_its_cycle_with_multiplier_one_half() {
    let (wheel, alpha) = (Wheel::default(), FRAC_PI_8);
    let exact = (4.0 * 9.8 * alpha.sin() * 0.08f64.sin()).sqrt() / (2.0 * alpha).tan();
    assert_near(exact, 1.0949043574, 1e-10);
    let last = *follow(&free(wheel, 0.001, [0.0, 2.0]), 0..40_000, [0.0]).2.last().unwrap();
    assert_near(Wheel::reset(&wheel, last.transition, 0.0, last.state)[1], exact, 1e-8);

    let (_, matrix) = monodromy(free(wheel, 0.001, [0.08 - alpha, exact]));
    assert_near(matrix.trace(), 1.0 + 0.5, 1e-6);
    assert_near(matrix.determinant(), 0.5, 1e-6);
}

// Garcia, Chatterjee, Ruina and Coleman, 1998. The other multipliers are one and zero.
#[test]
fn the_simplest_walker_has_its_published_gait_and_multipliers() {
    let (walker, angle, rate) = (Walker::default(), 0.2003109006f64, -0.1998324730);
    let start = [angle, rate, 2.0 * angle, (1.0 - (2.0 * angle).cos()) * rate];
    let (event, matrix) = monodromy(free(walker, 0.001, start));
    assert_near(event.time, 3.882, 1e-3);
    Walker::reset(&walker, 0, 0.0, event.state).iter().zip(start).for_each(|(&next, own)| assert_near(next, own, 1e-8));

    let real = (matrix.trace() - 1.0) / 2.0;
    assert_near(real, -0.19010, 2e-5);
    assert_near((real * real - ((matrix * matrix).trace() - 1.0) / 2.0).sqrt(), 0.55760, 2e-5);
}

#[test]
fn bounces_come_at_their_closed_form_times() {
    let (_, _, events) = follow(&free(Ball::default(), 0.01, [5.0, 0.0]), 0..350, [0.0]);
    let (fall, mut flights) = ((2.0 * 5.0 / 9.81f64).sqrt(), 1.0);
    assert_eq!(events.len(), 4);
    for (bounces, event) in (1..).zip(events) {
        assert_near(event.time, fall * flights, 1e-9);
        flights += 2.0 * 0.6f64.powi(bounces);
    }
}

#[test]
fn defaults_lie_in_their_domains() {
    fn allowed<P: Parameters>() -> bool {
        P::FIELDS.iter().enumerate().all(|(i, (_, domain))| domain.contains(P::default().get(i)))
    }
    assert!(allowed::<Ball>() && allowed::<Slip>() && allowed::<Paddle>() && allowed::<Wheel>());
    assert!(allowed::<Walker>() && allowed::<Ceiling>() && allowed::<Hopper>());
}

#[test]
#[cfg(not(feature = "micromath"))]
fn single_precision_trigonometry_is_as_good_as_the_type() {
    for i in -100_000..100_000 {
        let angle = i as f32 * 0.00417;
        let (sin, cos) = hpi_core::Scalar::sin_cos(<hpi_core::Plain<f32> as hpi_core::Scalar>::lift(angle));
        assert_near(sin.value().into(), f64::from(angle).sin(), 4e-7);
        assert_near(cos.value().into(), f64::from(angle).cos(), 4e-7);
    }
}
