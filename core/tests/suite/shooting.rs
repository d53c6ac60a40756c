//! Multiple shooting against closed forms and H-iLQR, and the policy of a gait.

use crate::{assert_near, ball, measured};
use hpi_core::models::{Paddle, Wheel};
use hpi_core::shooting::{Condition, Crossing, Cycle, Route, Shooting};
use hpi_core::{
    Constraints, Integrator, Knot, Mode, Model, Patch, Problem, Real, Scalar, Segment, Setup, SolveError, Solver,
    Status, Transition,
};

hpi_core::parameters! {
    /// A unit mass before a wall.
    struct Cart {
        wall: Any = 1.0 / 9.0,
        /// The weight of the square of `force + position`.
        strain: Any = 0.0,
    }
}

impl Model<2, 1> for Cart {
    const NAME: &'static str = "cart";
    const MODES: &'static [Mode] = &[Mode::new("free", &["position", "velocity"], &["force"])];
    const TRANSITIONS: &'static [Transition] = &[];

    fn flow<S: Scalar>(_: &Cart<S>, _: usize, _: S, [_, v]: [S; 2], [force]: [S; 1]) -> [S; 2] {
        [v, force]
    }
    fn guard<S: Scalar>(_: &Cart<S>, _: usize, _: S, _: [S; 2]) -> S {
        S::from(1.0)
    }
    fn reset<S: Scalar>(_: &Cart<S>, _: usize, _: S, x: [S; 2]) -> [S; 2] {
        x
    }
    fn driven_cost<S: Scalar>(p: &Cart<S>, _: usize, _: S, [x, _]: [S; 2], [force]: [S; 1]) -> Option<S> {
        Some(0.5 * p.strain * (force + x).powi(2))
    }
    fn constraints<S: Scalar>(p: &Cart<S>, _: usize, _: S, [x, _]: [S; 2], _: [S; 1], hold: &mut impl Constraints<S>) {
        hold.at_most("wall", x, p.wall);
    }
}

/// Bryson and Denham's problem: turn around within a second, short of the wall.
fn turn<T: Real>(cart: Cart, weight: f64) -> Problem<T, Cart, 2, 1> {
    let mut problem = Problem::new(cart, 0.01, 100);
    (problem.integrator, problem.start) = (Integrator::Rk4, [0.0, 1.0]);
    (problem.cost.goal, problem.cost.goal_weights) = ([0.0, -1.0], [weight; 2]);
    problem.cast()
}

/// Lends `check` the solver after a solve from `guess`, with its outcome.
fn solved<T: Real, M: Model<2, 1>, R>(
    problem: &Problem<T, M, 2, 1>,
    route: Route<'_, T, 2>,
    guess: impl Fn(f64) -> [f64; 2],
    check: impl FnOnce(&mut Shooting<'_, T, M, 2, 1>, Result<(), SolveError>) -> R,
) -> R {
    let mut workspace = vec![T::zero(); Shooting::workspace_len(problem, route).unwrap()];
    let guess = |step: usize| (guess(step as f64 / problem.steps as f64).map(T::of), [T::zero()]);
    let mut solver = Shooting::new(problem, route, &mut workspace, guess).unwrap();
    let outcome = solver.solve(200);
    check(&mut solver, outcome)
}

#[test]
fn a_state_constraint_costs_what_bryson_and_denham_found() {
    fn cost<T: Real>(wall: f64, weight: f64) -> f64 {
        solved(
            &turn::<T>(Cart { wall, strain: 0.0 }, weight),
            Route::Grid(&[]),
            |_| [0.0; 2],
            |solver, outcome| {
                assert_eq!(outcome, Ok(()));
                solver.cost().widen()
            },
        )
    }
    for wall in [1.0 / 9.0, 0.15] {
        assert_near(cost::<f64>(wall, 1e8), 4.0 / (9.0 * wall), 0.005);
    }
    assert_near(cost::<f64>(1.0, 1e8), 2.0, 1e-5);
    assert_near(cost::<f32>(0.15, 1e3), cost::<f64>(0.15, 1e3), 0.1);
}

#[test]
fn both_solvers_agree_on_a_cost_that_depends_on_the_input() {
    let problem = turn::<f64>(Cart { wall: 9.0, strain: 3.0 }, 50.0);
    let mut knots = vec![Knot::default(); 101];
    let mut single = Solver::new(&problem, &mut knots).unwrap();
    single.solve(20).unwrap();
    assert!(single.iterations() <= 4, "the problem is quadratic");
    solved(
        &problem,
        Route::Grid(&[]),
        |_| [0.0; 2],
        |solver, outcome| {
            assert!(outcome.is_ok() && solver.cost() > 4.0);
            assert_near(solver.cost(), single.cost(), 1e-6);
            assert_near(solver.input(30)[0], single.knots()[30].input()[0], 1e-4);
        },
    );
}

#[test]
fn a_bounce_finds_its_time_and_the_grid_replays_it() {
    let mut problem = ball::<f64>(200);
    problem.integrator = Integrator::Rk4;
    let guess = |share: f64| if share < 0.4 { [5.0 - 12.5 * share, -5.0] } else { [4.0 * (share - 0.4), 3.0] };
    let (free, time) = solved(&problem, Route::Free(&[Crossing::new(0, 79, 0.8)], 200), guess, |solver, outcome| {
        assert!(outcome.is_ok() && solver.arrival(0)[0].abs() < 1e-6);
        (solver.cost(), solver.crossing(0).time)
    });
    let mut knots = vec![Knot::default(); 201];
    let mut single = Solver::new(&problem, &mut knots).unwrap();
    single.solve(200).unwrap();
    assert_near(free, single.cost(), 0.02 * free);

    solved(&problem, Route::Grid(&[Crossing::new(0, (time / 0.01) as usize, time)]), guess, |solver, outcome| {
        assert_eq!(outcome, Ok(()));
        let (mut mode, mut state, mut times) = (0, problem.start, Vec::new());
        (0..200).for_each(|step| {
            problem.step(step, &mut mode, &mut state, &solver.input(step), |event| times.push(event.time))
        });
        assert!(times.len() == 1 && (times[0] - solver.crossing(0).time).abs() < 1e-6);
        assert_near(state[0], solver.state(200)[0], 1e-5);
    });
}

#[test]
fn each_failure_of_shooting_has_its_name() {
    let mut problem = turn::<f64>(Cart::default(), 1.0);
    (problem.limits[0].lower, problem.limits[0].upper) = ([-2.0], [2.0]);
    solved(
        &problem,
        Route::Grid(&[]),
        |_| [0.0; 2],
        |solver, outcome| {
            let violation = solver.violation();
            assert_eq!((outcome, violation.worst), (Err(SolveError::Infeasible), Condition::Model("wall")));
            // Full braking stops it after half a second, at a quarter.
            assert_near(violation.largest, 0.25 - 1.0 / 9.0, 0.005);
            assert_eq!(solver.stabilize(&[1.0; 2]), Err(SolveError::Route));
        },
    );
    let still = |_| ([0.0; 2], [0.0]);
    assert_eq!(Shooting::new(&problem, Route::Grid(&[]), &mut [0.0; 99], still).err(), Some(SolveError::Workspace));
    let wheel = Problem::new(Wheel::default(), 0.01, 100);
    let (late, unknown, other_mode) = (Crossing::new(1, 100, 0.5), Crossing::new(9, 5, 0.5), Crossing::new(3, 5, 0.5));
    for events in [&[late][..], &[unknown], &[other_mode], &[Crossing::new(1, 5, 0.5), Crossing::new(1, 9, 0.4)]] {
        assert_eq!(Shooting::workspace_len(&wheel, Route::Free(events, 100)), Err(SolveError::Route));
    }
}

#[test]
fn the_workspace_is_linear_in_the_horizon() {
    let [short, middle, long] =
        [100, 200, 1100].map(|steps| Shooting::workspace_len(&ball::<f32>(steps), Route::Grid(&[])).unwrap());
    assert_eq!(long - short, 10 * (middle - short));
}

/// The image of a gait of 100 steps whose one event is transition 1.
fn gait_image<M: Model<2, 1>>(cycle: Cycle<f64, 2>, guess: impl Fn(f64) -> [f64; 2]) -> Vec<f32> {
    let mut problem = Problem::new(M::default(), 0.01, 100);
    problem.integrator = Integrator::Rk4;
    solved(&problem, Route::Gait(&[Crossing::new(1, 99, 1.0)], &cycle), guess, |solver, outcome| {
        assert!(outcome.is_ok() && solver.cost() < 1e-10 && solver.stabilize(&[10.0, 1.0]).is_ok());
        let (segments, entries) = solver.table_size().unwrap();
        let (mut segments, mut rows) = (vec![Segment::default(); segments], vec![0.0; entries]);
        solver.tabulate(&mut segments, &mut rows);
        let (mut setup, mut image) = (Setup::new(problem.cast()), Vec::new());
        setup.segments = segments.into_iter().collect();
        setup.write(&mut |word| image.push(word));
        [image, rows].concat()
    })
}

#[test]
fn feedback_shrinks_an_error_by_the_multiplier_that_is_promised() {
    let mut problem = Problem::new(Wheel::default(), 0.001, 1000);
    problem.integrator = Integrator::Rk4;
    let route = Route::Gait(&[Crossing::new(1, 999, 1.0)], &Cycle::new(0.5, 2.0));
    solved(
        &problem,
        route,
        |share| [0.8 * share - 0.3, 1.0],
        |solver, _| {
            solver.stabilize(&[10.0, 1.0]).unwrap();
            assert_near(solver.return_map(false).unwrap()[1][1], 0.5, 1e-6);
            // The solver's own steps under its gains, on to the impact.
            let (mut mode, mut state, mut landed) = (0, solver.state(0), None);
            let mut own = problem;
            (own.dt, state[1]) = (solver.time(1), state[1] + 1e-4);
            for step in (0..1010).map(|step| step.min(999)) {
                let ([gain], reference) = (solver.gain(step), solver.state(step));
                let input = gain[0] * (state[0] - reference[0]) + gain[1] * (state[1] - reference[1]);
                own.step(step, &mut mode, &mut state, &[input], |event| landed = landed.or(Some(event.state[1])));
            }
            let error = landed.unwrap() * std::f64::consts::FRAC_1_SQRT_2 - solver.state(0)[1];
            let promised = solver.return_map(true).unwrap()[1][1];
            assert!(promised.abs() < 0.25);
            assert_near(error / 1e-4, promised, 0.01);
        },
    );
}

#[test]
fn a_gait_on_a_clock_keeps_its_phase_while_the_step_count_wraps() {
    let mut cycle = Cycle::new(1.0, 1.0);
    cycle.phase = Some(0.0);
    let image = gait_image::<Paddle>(cycle, |share| [4.9 * share * (1.0 - share), 4.9 - 9.8 * share]);
    let (setup, rows) = Setup::<Paddle, 2, 1>::read(&image).unwrap();
    let (plant, policy) = (setup.problem.cast::<f64>(), setup.policy(rows));
    let run = |age: u64| {
        let (mut controller, mut mode, mut state) = (setup.controller(7), 0, [0.5, -3.5]);
        let (mut events, mut bounces, mut commands) = (Vec::new(), Vec::new(), Vec::new());
        for step in 0..2000 {
            if step == 1 {
                controller.age(age);
            }
            if step == 495 {
                let first_step = controller.step().wrapping_add(3);
                controller.offer(Patch { plan: 7, first_step, steps: 4, segment: 0, offset: [0.5] }).unwrap();
            }
            let command =
                controller.tick(&setup.problem, &policy, &measured(state.map(|x| x as f32), mode as u8, &events));
            assert_eq!(command.status, if (498..502).contains(&step) { Status::Patched } else { Status::Feedback });
            commands.push(command.input);
            events.clear();
            plant.step(step, &mut mode, &mut state, &command.input.map(f64::from), |event| {
                events.push(event.transition as u8);
                bounces.push(event.time);
            });
        }
        (bounces, commands)
    };
    // The paddle's speed at the bounce makes up for the loss: `2 pi a cos(2 pi t) = (g / 2) (1 - e) / (1 + e)`.
    let (bounces, commands) = run(0);
    let phase = (4.905 * 0.3 / 1.7 / (0.15 * std::f64::consts::TAU)).acos() / std::f64::consts::TAU;
    assert_near(bounces[19], 19.0 + phase, 1e-4);
    assert_eq!(run((1 << 32) - 500).1, commands);
}

#[test]
fn the_first_image_of_a_gait_still_runs() {
    let bytes = include_bytes!("../fixtures/gait-image-v1.bin");
    let image: Vec<_> = bytes.as_chunks().0.iter().map(|&word| f32::from_le_bytes(word)).collect();
    let (setup, rows) = Setup::<Wheel, 2, 1>::read(&image).unwrap();
    let (plant, mut controller) = (setup.problem.cast::<f64>(), setup.controller(0));
    let (mut mode, mut state, mut events, mut rates) = (0, [-0.3127, 1.3], Vec::new(), Vec::new());
    for step in 0..1000 {
        let measurement = measured(state.map(|x| x as f32), mode as u8, &std::mem::take(&mut events));
        let input = controller.tick(&setup.problem, &setup.policy(rows), &measurement).input;
        plant.step(step, &mut mode, &mut state, &input.map(f64::from), |event| {
            events.push(event.transition as u8);
            rates.push(event.state[1] * std::f64::consts::FRAC_1_SQRT_2);
        });
    }
    // Left alone, it would still be 0.03 too fast at the third impact.
    assert!(rates.len() == 9 && rates[2..].iter().all(|rate| (rate - 1.0949).abs() < 0.01), "{rates:?}");
}
