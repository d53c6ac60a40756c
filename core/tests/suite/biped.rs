//! The biped against Newton's laws, from its table of masses and lengths alone.

use crate::assert_near;
use hpi_core::Model;
use hpi_core::models::Biped;

const STATE: [f64; 10] = [-0.3, -0.1, -0.2, 0.45, 0.2, -1.0, -1.5, 0.4, 0.8, -2.0];
const TORQUES: [f64; 4] = [12.0, -20.0, 7.0, 3.0];
const MASS: [f64; 5] = [3.2, 6.8, 23.0, 6.8, 3.2];
const INERTIA: [f64; 5] = [0.93, 1.08, 2.22, 1.08, 0.93];

fn biped() -> Biped {
    Biped { torso_mass: MASS[2], ..Biped::default() }
}

/// The five centres and the swing foot, each as its position and its velocity.
fn points(x: &[f64; 10]) -> [[f64; 4]; 6] {
    let up = |from: [f64; 4], link: usize, length: f64| {
        let ((sin, cos), rate) = (x[link].sin_cos(), x[5 + link]);
        [from[0] - length * sin, from[1] + length * cos, from[2] - length * cos * rate, from[3] - length * sin * rate]
    };
    let knee = up([0.0; 4], 0, 0.4);
    let hip = up(knee, 1, 0.4);
    let other_knee = up(hip, 3, -0.4);
    [
        up(knee, 0, -0.128),
        up(hip, 1, -0.163),
        up(hip, 2, 0.2),
        up(hip, 3, -0.163),
        up(other_knee, 4, -0.128),
        up(other_knee, 4, -0.4),
    ]
}

fn total(x: &[f64; 10], term: impl Fn(usize, [f64; 4]) -> f64) -> f64 {
    (0..5).map(|link| term(link, points(x)[link])).sum()
}

fn energy(x: &[f64; 10]) -> f64 {
    total(x, |i, [_, z, vx, vz]| MASS[i] * (9.81 * z + 0.5 * (vx * vx + vz * vz)) + 0.5 * INERTIA[i] * x[5 + i].powi(2))
}

/// The rate of change of `quantity` under the torques.
fn rate(quantity: impl Fn(&[f64; 10]) -> f64) -> f64 {
    let flow = Biped::flow(&biped(), 0, 0.0, STATE, TORQUES);
    let [ahead, behind] = [1e-6, -1e-6].map(|h| quantity(&std::array::from_fn(|i| STATE[i] + h * flow[i])));
    (ahead - behind) / 2e-6
}

#[test]
fn the_motors_power_is_the_change_of_energy() {
    assert_near(rate(energy), (0..4).map(|i| TORQUES[i] * (STATE[6 + i] - STATE[5 + i])).sum(), 1e-5);
}

#[test]
fn the_friction_cone_holds_the_force_that_moves_the_masses() {
    let [along, up] = [2, 3].map(|axis| rate(|x| total(x, |i, point| MASS[i] * point[axis])));
    let (up, mut margins) = (up + 9.81 * MASS.iter().sum::<f64>(), Vec::new());
    Biped::constraints(&biped(), 0, 0.0, STATE, TORQUES, &mut |name, margin, _| {
        margins.extend((name == "friction cone").then_some(margin));
    });
    assert_near(margins[0], 0.6 * up - along, 1e-5);
    assert_near(margins[1], 0.6 * up + along, 1e-5);
}

#[test]
fn a_strike_loses_energy_and_keeps_the_momentum_about_the_new_foot() {
    let after = Biped::reset(&biped(), 0, 0.0, STATE);
    let momentum = |x: &[f64; 10], foot: [f64; 4]| {
        total(x, |i, [px, z, vx, vz]| MASS[i] * ((px - foot[0]) * vz - (z - foot[1]) * vx) + INERTIA[i] * x[5 + i])
    };
    let foot = points(&STATE)[5];
    assert_near(momentum(&after, [0.0; 4]), momentum(&STATE, foot), 1e-10);
    assert!(energy(&after) + 9.81 * MASS.iter().sum::<f64>() * foot[1] < energy(&STATE));
    assert_near(points(&after)[5][0], -foot[0], 1e-12);
}
