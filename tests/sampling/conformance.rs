//! Every sampler against the scalar `f64` step on the same noise, for every model.

use super::reference::{Reference, ends, paths};
use crate::models::{beam::Beam, lifter::Lifter, probe::Probe, two_mode::TwoMode};
use crate::support::*;
use hpi::internal::Table;
use hpi::{Controller, Task};
use hpi_core::Phase;
use hpi_core::backend::{Draw, Origin, Sums};
use hpi_core::models::{Ball, Ceiling, Hopper, Paddle, Slip, Walker, Wheel};

on_every_back_end!(
    ball,
    traced_ball,
    slip,
    slip_run,
    paddle,
    wheel,
    walker,
    ceiling,
    hopper,
    two_mode,
    beam,
    lifter,
    gates,
    long_horizon
);

/// Gives every segment with an exit phased rows, which scale one of its own a little.
fn with_phases(mut table: Table, row_len: usize) -> Table {
    for index in 0..table.segments.len() {
        let (segment, first_row) = (table.segments[index], (table.rows.len() / row_len) as u32);
        let own = table.rows[(segment.first_row + segment.rows / 2) as usize * row_len..][..row_len].to_vec();
        let phase = Phase { first_step: segment.first_step + 3, first_row, rows: 8, scale: 0.1 };
        table.segments[index].phase = segment.exit.map(|_| phase);
        table.rows.extend((1..=8).flat_map(|row| own.iter().map(move |entry| entry * 0.02 * row as f32)));
    }
    table
}

fn conform(back_end: BackEnd, task: &Task, (states, inputs): (usize, usize), reference: Reference) {
    let noise = task.noise();
    let clock = task.table(&task.solve().unwrap(), Controller::Hilqr).into_owned();
    let (mut sampler, origin) = (back_end.sampler(task), task.origin(0x0123_4567_89ab_cdef));
    let phased = with_phases(clock.clone(), states + inputs + states * inputs);
    // Neither count fills its last block, and the second draw begins late, with a long paired head.
    for (table, draw) in [(clock, plain(201)), (phased, Draw { step: 1, samples: 150, window: 7, paired: true })] {
        sampler.load(&table).unwrap();
        let (exact, costs) = (reference(task, &table, draw, &origin), sampler.costs(draw, &origin).unwrap());
        assert!(exact.iter().filter(|path| path.events > 0).count() > draw.samples / 4);

        // Rounding can move an event or a phased row across a boundary, which changes that path.
        let error = |(path, (&cost, (segment, end))): (&super::reference::Path, (&f32, (usize, Vec<f64>)))| {
            let states = path.end.iter().zip(end).map(|(a, b)| (a - b).abs() / a.abs().max(1.0)).fold(0.0, f64::max);
            let cost = (path.cost - f64::from(cost)).abs() / path.cost.abs().max(noise);
            if segment == path.segment { cost.max(states) } else { f64::INFINITY }
        };
        let sampled = costs.iter().zip(ends(&mut sampler, draw, &origin, states));
        let mut errors: Vec<_> = exact.iter().zip(sampled).map(error).collect();
        errors.sort_by(f64::total_cmp);
        let (median, high) = (errors[draw.samples / 2], errors[draw.samples * 9 / 10]);
        assert!(median < 2e-4 && high < 2e-3, "{draw:?}: half err by {median:e}, a tenth by {high:e}");

        // The reduction, on the sampler's own costs, and beside another origin.
        let mut sums = [Sums::EMPTY; 2];
        sampler.update(draw, &[Origin { seed: 1, ..origin }, origin], &mut sums).unwrap();
        let (sums, least) = (sums[1], costs.iter().copied().fold(f32::INFINITY, f32::min));
        let weight = |sample: usize| (f64::from(least - costs[sample]) / noise).exp();
        let total = |term: &dyn Fn(usize) -> f64| (0..draw.samples).map(|i| weight(i) * term(i)).sum::<f64>();
        let tolerance = 1e-3 * sums.weight;
        assert_eq!((sums.least_cost, sums.diverged), (least.into(), 0));
        assert_near(sums.weight, total(&|_| 1.0), tolerance);
        assert_near(sums.weight_squared, total(&weight), tolerance);
        assert_near(sums.head_steps, total(&|i| exact[i].head_steps), tolerance);
        for input in 0..inputs {
            let terms: Vec<_> = (0..draw.samples).map(|i| weight(i) * exact[i].head[input]).collect();
            assert_near(sums.head[input], terms.iter().sum(), tolerance);
            let squares = terms.chunks(2).map(|pair| pair.iter().sum::<f64>().powi(2)).sum();
            assert_near(sums.head_squared[input], squares, tolerance);
        }
    }
}

fn named(name: &str) -> Task {
    APP.load(name).unwrap()
}

fn ball(back_end: BackEnd) {
    conform(back_end, &named("ball"), (2, 1), paths::<Ball, 2, 1>);
}

/// It is interpreted, with room for more states and inputs than it has.
fn traced_ball(back_end: BackEnd) {
    let app = hpi::App::new().with_trace(include_str!("../models/traced_ball.json")).unwrap().0;
    conform(
        back_end,
        &app.parse("ball", &quick_ball()).unwrap(),
        (2, 1),
        paths::<crate::models::traced_ball::Robot, 2, 1>,
    );
}

fn slip(back_end: BackEnd) {
    let limited = edited("slip", &[("", "[inputs.stance]\nlower = [-0.3, -0.2]\nupper = [0.2, 0.1]")]);
    conform(back_end, &named("slip"), (5, 3), paths::<Slip, 5, 3>);
    conform(back_end, &task(&limited), (5, 3), paths::<Slip, 5, 3>);
}

fn slip_run(back_end: BackEnd) {
    conform(back_end, &named("slip-run"), (5, 3), paths::<Slip, 5, 3>);
}

fn paddle(back_end: BackEnd) {
    conform(back_end, &named("paddle"), (2, 1), paths::<Paddle, 2, 1>);
}

fn wheel(back_end: BackEnd) {
    conform(back_end, &named("wheel"), (2, 1), paths::<Wheel, 2, 1>);
}

fn walker(back_end: BackEnd) {
    conform(back_end, &named("walker"), (4, 1), paths::<Walker, 4, 1>);
}

fn ceiling(back_end: BackEnd) {
    conform(back_end, &named("ceiling"), (2, 1), paths::<Ceiling, 2, 1>);
}

fn hopper(back_end: BackEnd) {
    conform(back_end, &named("hopper"), (4, 1), paths::<Hopper, 4, 1>);
}

fn two_mode(back_end: BackEnd) {
    let text = edited("ball", &[("\"ball\"", "\"two-mode\""), ("mass = 1.0", "")]);
    conform(back_end, &task(&text), (2, 1), paths::<TwoMode, 2, 1>);
}

fn beam(back_end: BackEnd) {
    conform(back_end, &named("beam"), (14, 4), paths::<Beam, 14, 4>);
}

fn lifter(back_end: BackEnd) {
    conform(back_end, &named("lifter"), (2, 1), paths::<Lifter, 2, 1>);
}

fn gates(back_end: BackEnd) {
    conform(back_end, &task(&probe(0.5, "first_gate = 0.5")), (2, 1), paths::<Probe, 2, 1>);
}

/// Past the 65,535 rounds after which lavapipe silently ends loops.
fn long_horizon(back_end: BackEnd) {
    let task = task(&edited("ball", &[("dt = 0.0025", "dt = 0.00002")]));
    let table = task.table(&task.solve().unwrap(), Controller::Hilqr).into_owned();
    let (mut sampler, draw, origin) = (back_end.sampler(&task), plain(16), task.origin(3));
    sampler.load(&table).unwrap();
    for (path, cost) in
        paths::<Ball, 2, 1>(&task, &table, draw, &origin).iter().zip(sampler.costs(draw, &origin).unwrap())
    {
        assert_near(cost.into(), path.cost, 0.01 * path.cost);
    }
}
