//! Random valid scenarios over all models end in a result or a named failure.
//! `HPI_SCENARIOS` sets their number.

use crate::support::*;
use hpi::{Controller, Error, Study};
use hpi_core::backend::derive_seed;
use rayon::prelude::*;

struct Rng(u64);

impl Rng {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 = derive_seed(self.0, 0);
        low + (high - low) * (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }

    fn factor(&mut self, most: f64) -> f64 {
        most.powf(self.between(-1.0, 1.0))
    }

    fn chance(&mut self, share: f64) -> bool {
        self.between(0.0, 1.0) < share
    }
}

/// A built-in scenario with every number changed, and limits and a guess by chance.
fn scenario(name: &str, rng: &mut Rng) -> String {
    let (text, task) = (edited(name, &[]), APP.load(name).unwrap());
    let settings: std::collections::HashMap<_, _> = task.settings().into_iter().collect();
    let (steps, duration) = (rng.between(1.0, 120.0).round(), task.dt() * task.steps() as f64 * rng.factor(2.0));
    let mut lines = vec![
        text.lines().find(|line| line.starts_with("model")).unwrap().to_owned(),
        format!("duration = {duration:e}\ndt = {:e}\nsolver.starts = 2", duration / steps),
        format!("noise = {:e}", if rng.chance(0.05) { 0.0 } else { task.noise() * rng.factor(100.0) }),
        format!("integrator = '{}'", if rng.chance(0.5) { "rk4" } else { "euler" }),
    ];
    lines.extend(text.lines().filter(|line| line.starts_with("mode ")).map(|line| format!("start.{line}")));
    for (key, values) in task.settings().iter().filter(|(key, _)| key.starts_with("parameters")) {
        let value = if key.ends_with("restitution") { rng.between(0.0, 1.0) } else { values[0] * rng.factor(1.5) };
        lines.push(format!("{key} = {value:e}"));
    }
    let mut vector = |key: &str, like: &str, share: f64, change: &dyn Fn(f64, &mut Rng) -> f64| {
        let values: Vec<_> = settings[like].iter().map(|&value| change(value, rng)).collect();
        lines.extend(rng.chance(share).then(|| format!("{key} = {values:?}")));
    };
    vector("start.state", "start.state", 1.0, &|value, rng| value * rng.factor(1.3) + rng.between(-0.05, 0.05));
    vector("goal.state", "goal.state", 1.0, &|value, rng| value * rng.factor(2.0) + rng.between(-0.2, 0.2));
    vector("goal.weights", "goal.weights", 1.0, &|value, rng| value * rng.factor(30.0));
    vector("inputs.weights", "inputs.weights", 0.5, &|value, rng| value * rng.factor(10.0));
    vector("inputs.lower", "inputs.weights", 0.3, &|_, rng| -rng.factor(10.0));
    vector("inputs.upper", "inputs.weights", 0.3, &|_, rng| rng.factor(10.0));
    vector("guess.inputs", "inputs.weights", 0.2, &|_, rng| rng.between(-0.5, 0.5));
    lines.join("\n")
}

/// Whether the scenario with this number converged.
fn attempt(index: u64) -> bool {
    let mut rng = Rng(index);
    // A start past a guard is not valid, and is drawn again.
    let (text, task) = std::iter::repeat_with(|| scenario(BUILTIN[index as usize % 8], &mut rng))
        .find_map(|text| match APP.parse("random", &text) {
            Err(error) if error.to_string().contains("past the guard") => None,
            task => Some((text, task.unwrap())),
        })
        .unwrap();
    let mut plan = match task.solve() {
        Ok(plan) => plan,
        Err(error) => {
            assert!(
                matches!(&error, Error::Failure(why) if why.contains("converge") || why.contains("diverges")),
                "{error}"
            );
            return false;
        }
    };
    let (mut sampler, mut study) = (BackEnd::Simd.sampler(&task), Study::new(1));
    study.samples = Some(16);
    if index.is_multiple_of(99) {
        task.refine(&mut plan, &mut sampler, 0).unwrap();
    }
    let summary = task.run(&plan, Controller::Hpi, &study, &mut sampler).unwrap();
    assert!(plan.cost().is_finite() && summary.cost().map_or(summary.failed() == 1, f64::is_finite), "{text}");
    true
}

#[test]
fn random_scenarios_end_in_a_result_or_a_named_failure() {
    let count = std::env::var("HPI_SCENARIOS").map_or(160, |count| count.parse().unwrap());
    let converged = (0..count).into_par_iter().filter(|&index| attempt(index)).count() as u64;
    println!("{converged} of {count} converged");
    assert!(10 * converged >= 9 * count, "only {converged} of {count} converged");
}
