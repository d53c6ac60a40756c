//! The path integral update against what theory says of it.

use super::reference::paths;
use crate::support::*;
use hpi::Controller;
use hpi::internal::Update;
use hpi_core::backend::Draw;
use hpi_core::models::Ball;
use nalgebra::{Matrix2, Vector2};

on_every_back_end!(the_update_finds_lqr, girsanov_holds_across_events, pairs_quieten_the_update);

/// The probe's first LQR input and the free energy, by the Riccati recursion.
fn riccati(noise: f64) -> (f64, f64) {
    // The goal (2, 0) is at rest, so the error from it has the same dynamics.
    let (dt, error) = (0.0625, Vector2::new(-2.0, 1.0));
    let (a, b) = (Matrix2::new(1.0, dt, 0.0, 1.0), Vector2::new(0.0, dt));
    let (mut p, mut input, mut spread) = (Matrix2::new(1.0, 0.0, 0.0, 0.5), 0.0, 0.0);
    for _ in 0..16 {
        let curvature: f64 = dt + b.dot(&(p * b));
        let gain = -(b.transpose() * p * a) / curvature;
        (p, input) = (a.transpose() * p * (a + b * gain), (gain * error)[0]);
        spread += 0.5 * noise * (curvature / dt).ln();
    }
    (input, 0.5 * error.dot(&(p * error)) + spread)
}

fn the_update_finds_lqr(back_end: BackEnd) {
    let (task, samples, (input, free_energy)) = (task(&probe(0.5, "")), 400_000, riccati(0.5));
    let deviation = (0.5 / 0.0625f64).sqrt();
    assert!(input > 0.3);
    for (mut sampler, expected) in [(back_end.uncontrolled(&task), input), (back_end.controlled(&task), 0.0)] {
        let update = Update { sums: sampler.sums(plain(samples), &task.origin(1)).unwrap(), samples };
        let tolerance = 4.0 / update.effective_samples().sqrt();
        assert_near(update.correction(&[deviation], false).unwrap()[0].into(), expected, deviation * tolerance);
        assert_near(update.lower_bound(0.5).unwrap(), free_energy, 0.5 * tolerance);
    }
}

fn girsanov_holds_across_events(back_end: BackEnd) {
    let gentle = task(&quick_ball().replace("[200.0, 20.0]", "[1.5, 0.1]"));
    let table = gentle.table(&gentle.solve().unwrap(), Controller::Hilqr).into_owned();
    // With no cost on the state, a path's cost is -noise log(dP0 / dPu).
    let free = task(&quick_ball().replace("[200.0, 20.0]", "[0.0, 0.0]"));
    let mut sampler = back_end.sampler(&free);
    sampler.load(&table).unwrap();
    let costs = sampler.costs(plain(200_000), &free.origin(1)).unwrap();
    let mean = |map: fn(f64) -> f64| costs.iter().map(|&cost| map(cost.into())).sum::<f64>() / 200_000.0;
    let stderr = ((mean(|cost| (-cost / 5.0).exp()) - 1.0) / 200_000.0).sqrt();
    assert!(stderr < 0.01, "{stderr}");
    assert_near(mean(|cost| (-cost / 10.0).exp()), 1.0, 4.0 * stderr);

    let others = paths::<Ball, 2, 1>(&free, &table, plain(10_000), &free.origin(2));
    let energy = others.iter().map(|path| path.energy).sum::<f64>() / 10_000.0;
    assert!(energy > 0.3 && others.iter().filter(|path| path.events > 0).count() > 9000, "{energy}");
    assert_near(mean(|cost| cost), energy, 0.08 * energy);
}

fn pairs_quieten_the_update(back_end: BackEnd) {
    let task = task(&quick_ball());
    let mut sampler = back_end.controlled(&task);
    let [single, paired] = [false, true].map(|paired| {
        let correction = |seed| {
            let sums = sampler.sums(Draw { paired, ..plain(256) }, &task.origin(seed)).unwrap();
            f64::from(Update { sums, samples: 256 }.correction(&[1.0], false).unwrap()[0])
        };
        let values: Vec<_> = (0..100).map(correction).collect();
        let mean = values.iter().sum::<f64>() / 100.0;
        values.iter().map(|value| (value - mean).powi(2)).sum::<f64>().sqrt()
    });
    assert!(paired < 0.6 * single, "{paired} against {single}");
}
