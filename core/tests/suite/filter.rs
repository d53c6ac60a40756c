//! The Salted Kalman Filter against Monte Carlo estimates.

use crate::{assert_near, ball};
use hpi_core::backend::{key, normals, word};
use hpi_core::{Filter, Problem, models::Ball};
use nalgebra::{Matrix2, Vector2};

const PATHS: u32 = 10_000;
/// The bounce comes in step 117 of these.
const STEPS: usize = 130;

fn problem() -> Problem<f64, Ball, 2, 1> {
    let mut problem = ball(200);
    problem.noise = 1e-3;
    problem
}

/// Simulates path number `path`, shows `measure` each step with its state and a spare normal, and returns the end.
fn simulate(path: u32, mut measure: impl FnMut(usize, [f64; 2], f64)) -> Vector2<f64> {
    let (problem, noise) = (problem(), |position: usize| normals(word(key(7, path), position as u32)));
    let mut state = [5.0 + 0.02 * noise(STEPS)[0], 1.5 + 0.01 * noise(STEPS)[1]];
    for step in 0..STEPS {
        problem.step(step, &mut 0, &mut state, &[problem.noise_deviations()[0] * noise(step)[0]], |_| ());
        measure(step, state, noise(step)[1]);
    }
    state.into()
}

#[test]
fn the_covariance_through_an_impact_matches_monte_carlo() {
    let (problem, mut bounces) = (problem(), 0);
    let mut filter = Filter::new(&problem, [0.02, 0.01], [None; 2]);
    (0..STEPS).for_each(|step| filter.predict(&problem, step, &[0.0], |_| bounces += 1));
    assert_eq!(bounces, 1);

    let errors = (0..PATHS).map(|path| simulate(path, |_, _, _| ()) - Vector2::from(*filter.state()));
    let sampled = errors.map(|error| error * error.transpose()).sum::<Matrix2<f64>>() / f64::from(PATHS);
    for (&predicted, &sampled) in filter.covariance().iter().zip(&sampled) {
        assert_near(predicted, sampled, 0.05 * sampled.abs());
    }
}

#[test]
fn measuring_height_alone_gives_velocity_errors_as_large_as_claimed() {
    let (problem, mut score) = (problem(), 0.0);
    for path in 0..2000 {
        let mut filter = Filter::new(&problem, [0.02, 0.01], [Some(0.005), None]);
        let end = simulate(path, |step, [height, _], normal| {
            filter.predict(&problem, step, &[0.0], |_| ());
            // Blind around the impact, where a path and its estimate may be on opposite sides of it.
            if !(114..122).contains(&step) {
                assert!(filter.correct(&problem, &[height + 0.005 * normal, f64::NAN]));
            }
        });
        score += (end[1] - filter.state()[1]).powi(2) / filter.covariance()[(1, 1)] / 2000.0;
    }
    assert_near(score, 1.0, 0.12);
}

#[test]
fn a_measurement_that_is_not_a_number_changes_nothing() {
    let fresh = Filter::new(&problem(), [0.02, 0.01], [Some(0.005), None]);
    let mut filter = fresh;
    assert!(!filter.correct(&problem(), &[f64::NAN, 0.0]) && filter == fresh);
}
