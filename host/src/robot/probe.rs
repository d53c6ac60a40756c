//! A robot's equations at given states, from the same recorded functions that its model is printed from.

use super::kernels;
use super::layout::Robot;
use crate::math::Subroutine;
use serde::{Deserialize, Serialize};

/// What is missing is zero, or off the ground.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Point {
    pub coordinates: Vec<f64>,
    pub rates: Vec<f64>,
    /// On every coordinate.
    pub forces: Vec<f64>,
    /// For each foot, whether it is in contact.
    pub contacts: Vec<bool>,
}

#[derive(Debug, Serialize)]
pub(crate) struct Terms {
    pub mass_matrix: Vec<Vec<f64>>,
    /// Of motion, gravity, dampers and springs.
    pub bias: Vec<f64>,
    pub foot_positions: Vec<Vec<f64>>,
    /// Three rows for each foot.
    pub foot_jacobians: Vec<Vec<f64>>,
    pub accelerations: Vec<f64>,
    pub ground_forces: Vec<f64>,
    /// After a plastic impact on the feet that are in contact.
    pub rates_after_impact: Vec<f64>,
}

/// The terms at each of `points`, or what is wrong with one.
pub(crate) fn evaluate(robot: &Robot, points: &[Point]) -> Result<Vec<Terms>, String> {
    let (count, feet) = (robot.joints().len(), robot.feet.len());
    let [terms, accelerations, places] =
        [kernels::terms, kernels::accelerations, kernels::feet].map(|record| Subroutine::of(record(robot)));
    let at = |point: &Point| {
        let sized = |name: &str, values: &[f64], length: usize| match values.len() {
            0 => Ok(vec![0.0; length]),
            given if given == length => Ok(values.to_vec()),
            given => Err(format!("`{name}` has {given} entries but needs {length}")),
        };
        let (q, rates) = (sized("coordinates", &point.coordinates, count)?, sized("rates", &point.rates, count)?);
        let in_contact = sized(
            "contacts",
            &point.contacts.iter().map(|&in_contact| f64::from(in_contact)).collect::<Vec<_>>(),
            feet,
        )?;
        let (state, forces) = ([&q[..], &rates].concat(), sized("forces", &point.forces, count)?);
        let (terms, places) = (terms.run(&state), places.run(&state));
        let velocities: Vec<_> = places.chunks_exact(6).flat_map(|foot| &foot[3..]).copied().collect();
        let solve = |rates: &[f64], forces: &[f64], gravity: f64, vectors: &[f64]| {
            accelerations.run(&[&q, rates, forces, &[gravity, 0.0], &in_contact, vectors].concat())
        };
        let springs: Vec<_> =
            robot.joints().zip(&q).map(|(joint, q)| joint.spring[0] * (q - joint.spring[1])).collect();
        let (forces, zeros) = ((0..count).map(|i| forces[i] - springs[i]).collect::<Vec<_>>(), vec![0.0; count]);
        let (moving, change) =
            (solve(&rates, &forces, robot.tree.gravity, &vec![0.0; 3 * feet]), solve(&zeros, &zeros, 0.0, &velocities));
        let mut rows: Vec<_> = terms.chunks(count).map(<[f64]>::to_vec).collect();
        Ok(Terms {
            foot_jacobians: rows.split_off(count + 1),
            bias: rows.pop().unwrap_or_default().iter().zip(springs).map(|(bias, spring)| bias + spring).collect(),
            mass_matrix: rows,
            foot_positions: places.chunks_exact(6).map(|foot| foot[..3].into()).collect(),
            accelerations: moving[..count].into(),
            ground_forces: moving[count..].into(),
            rates_after_impact: rates.iter().zip(change).map(|(rate, change)| rate + change).collect(),
        })
    };
    points.iter().map(at).collect()
}
