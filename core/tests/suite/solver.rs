//! H-iLQR against the Riccati recursion, optimality conditions and hard problems.

use crate::{assert_near, ball, jump};
use hpi_core::models::Ball;
use hpi_core::{Integrator, Knot, Mode, Model, Problem, Progress, Real, Scalar, SolveError, Solver, Transition};
use nalgebra::{Matrix2, Vector2};

type Solution<T, const X: usize, const U: usize> = (f64, Result<Progress, SolveError>, Vec<Knot<T, X, U>>);

fn solve<T: Real, M: Model<X, U>, const X: usize, const U: usize>(problem: &Problem<T, M, X, U>) -> Solution<T, X, U> {
    let mut knots = vec![Knot::default(); problem.steps + 1];
    let mut solver = Solver::new(problem, &mut knots).unwrap();
    let outcome = solver.solve(500);
    (solver.cost().widen(), outcome, knots)
}

/// A double integrator: a weightless ball far from the ground.
fn linear() -> Problem<f64, Ball, 2, 1> {
    let mut problem = Problem::new(Ball { gravity: 0.0, ..Ball::default() }, 0.02, 50);
    (problem.start, problem.cost.goal, problem.cost.goal_weights) = ([101.0, -0.5], [100.0, 0.0], [30.0, 4.0]);
    problem
}

#[test]
fn without_events_it_is_the_riccati_recursion() {
    let mut problem = linear();
    (problem.cost.target, problem.cost.target_weights, problem.cost.input_weights) = ([100.0, 0.0], [3.0, 0.5], [2.0]);
    let (cost, outcome, knots) = solve(&problem);
    assert_eq!(outcome, Ok(Progress::Converged));

    let (a, b, dt) = (Matrix2::new(1.0, 0.02, 0.0, 1.0), Vector2::new(0.0, 0.02), 0.02);
    let mut p = Matrix2::new(30.0, 0.0, 0.0, 4.0);
    for knot in knots[..50].iter().rev() {
        let gain = -(b.transpose() * p * a) / (2.0 * dt + b.dot(&(p * b)));
        assert!((knot.gain() - gain).amax() < 1e-9);
        assert_near(knot.input()[0], (gain * (Vector2::from(*knot.state()) - Vector2::new(100.0, 0.0)))[0], 1e-8);
        p = Matrix2::new(3.0, 0.0, 0.0, 0.5) * dt + a.transpose() * p * (a + b * gain);
    }
    let error = Vector2::new(1.0, -0.5);
    assert_near(cost, 0.5 * error.dot(&(p * error)), 1e-9);
}

#[test]
fn both_precisions_reach_the_optima_of_the_papers_tasks() {
    let results = [
        (solve(&ball::<f64>(800)).0, 1.8474),
        (solve(&ball::<f32>(800)).0, 1.8474),
        (solve(&jump::<f64>(625)).0, 0.09687),
        (solve(&jump::<f32>(625)).0, 0.09687),
    ];
    results.into_iter().for_each(|(cost, optimum)| assert_near(cost, optimum, 0.01 * optimum));
    assert!(solve(&ball::<f32>(800)).1.is_ok() && solve(&jump::<f32>(625)).1.is_ok());
}

#[test]
fn no_change_within_the_limits_lowers_the_cost() {
    let mut problem = linear();
    problem.integrator = Integrator::Rk4;
    (problem.limits[0].lower, problem.limits[0].upper) = ([-0.8], [0.3]);
    (problem.cost.soft_lower[1], problem.cost.soft_weights) = (-0.7, [0.0, 50.0]);
    let (cost, outcome, knots) = solve(&problem);
    let inputs: Vec<f64> = knots[..50].iter().map(|knot| knot.input()[0]).collect();
    assert!(outcome.is_ok() && inputs.contains(&-0.8) && inputs.contains(&0.3), "{inputs:?}");
    assert!(knots.iter().any(|knot| knot.state()[1] < -0.7), "the soft limit binds");

    let cost_of = |inputs: &[f64]| {
        let ([mut z, mut v], mut sum) = (problem.start, 0.0);
        for u in inputs {
            sum += 0.01 * (u * u + 50.0 * (v + 0.7).min(0.0).powi(2));
            (z, v) = (z + 0.02 * v + 0.0002 * u, v + 0.02 * u);
        }
        sum + 15.0 * (z - 100.0).powi(2) + 2.0 * v * v
    };
    assert_near(cost, cost_of(&inputs), 1e-10);
    for (step, change) in (0..50).flat_map(|step| [(step, -0.01), (step, 0.01)]) {
        let mut changed = inputs.clone();
        changed[step] = (changed[step] + change).clamp(-0.8, 0.3);
        assert!(cost_of(&changed) > cost - 1e-9, "step {step}");
    }
}

#[test]
fn a_flat_cost_with_lopsided_limits_gives_no_input() {
    let mut problem = linear();
    problem.cost.goal_weights = [0.0; 2];
    (problem.limits[0].lower, problem.limits[0].upper) = ([-0.1], [50.0]);
    let (cost, outcome, knots) = solve(&problem);
    assert!(cost == 0.0 && outcome.is_ok() && knots.iter().all(|knot| knot.input() == &[0.0]));
}

#[test]
fn a_warm_start_needs_fewer_iterations() {
    let (mut problem, mut knots) = (jump::<f64>(125), vec![Knot::default(); 126]);
    Solver::new(&problem, &mut knots).unwrap().solve(100).unwrap();
    problem.cost.goal[0] += 0.01;
    let after_two = |knots: &mut [Knot<f64, 5, 3>]| {
        let mut solver = Solver::new(&problem, knots).unwrap();
        let _ = solver.solve(2);
        solver.cost() / solve(&problem).0
    };
    assert!(after_two(&mut knots) < 1.02 && after_two(&mut vec![Knot::default(); 126]) > 1.02);
}

hpi_core::parameters! {
    /// A point pushed by two inputs that do the same, in a cost landscape with a hill and two wells.
    struct Wells {
        depth: Any = 0.0,
    }
}

impl Model<1, 2> for Wells {
    const NAME: &'static str = "wells";
    const MODES: &'static [Mode] = &[Mode::new("free", &["x"], &["left", "right"])];
    const TRANSITIONS: &'static [Transition] = &[];

    fn flow<S: Scalar>(_: &Wells<S>, _: usize, _: S, _: [S; 1], u: [S; 2]) -> [S; 1] {
        [u[0] + u[1]]
    }
    fn guard<S: Scalar>(_: &Wells<S>, _: usize, _: S, _: [S; 1]) -> S {
        S::from(1.0)
    }
    fn reset<S: Scalar>(_: &Wells<S>, _: usize, _: S, x: [S; 1]) -> [S; 1] {
        x
    }
    fn cost<S: Scalar>(p: &Wells<S>, _: usize, _: S, [x]: [S; 1]) -> Option<S> {
        Some(p.depth * (x * x - 1.0).powi(2))
    }
}

#[test]
fn a_start_of_all_zeros_reaches_a_distant_goal() {
    let mut problem = Problem::new(Wells::default(), 0.1f32, 10);
    (problem.cost.goal, problem.cost.goal_weights) = ([1000.0], [2.0]);
    // Two inputs u for one second cost u^2 + (2 u - 1000)^2, which is least at u = 400.
    assert_near(solve(&problem).0, 200_000.0, 1.0);
}

#[test]
fn an_indefinite_input_hessian_is_damped_until_the_path_finds_a_well() {
    let mut problem = Problem::new(Wells { depth: 500.0 }, 0.1, 20);
    problem.start = [0.01];
    let (_, outcome, knots) = solve(&problem);
    assert!(outcome.is_ok());
    assert_near(knots[15].state()[0], 1.0, 1e-3);
}

#[test]
fn a_singular_input_hessian_is_solved_or_reported() {
    let mut problem = Problem::new(Wells::default(), 0.1, 10);
    (problem.cost.goal, problem.cost.goal_weights, problem.cost.input_weights) = ([1.0], [1e12], [1e-12; 2]);
    let (cost, outcome, _) = solve(&problem);
    assert!(outcome.is_err() || cost < 1e-6, "{outcome:?} at {cost}");
    problem.cost.input_weights = [0.0; 2];
    assert_eq!(solve(&problem).1, Err(SolveError::Singular));
}

#[test]
fn each_failure_has_its_name() {
    let (mut problem, mut knots) = (jump::<f64>(50), vec![Knot::default(); 51]);
    assert_eq!(Solver::new(&problem, &mut knots[..50]).err(), Some(SolveError::Workspace));
    assert_eq!(Solver::new(&problem, &mut knots).unwrap().solve(1), Err(SolveError::Budget));
    problem.start[2] = 0.0;
    assert_eq!(Solver::new(&problem, &mut knots).err(), Some(SolveError::Diverged));
    problem.start_mode = 2;
    assert_eq!(Solver::new(&problem, &mut knots).err(), Some(SolveError::StartMode));
}
