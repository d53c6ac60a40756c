//! Forward dynamics with contacts that hold, and the plastic impact map (Featherstone, sections 8.1 and 11.7).
//!
//! `M a = f + J' lambda` and `J a + gamma = 0` give `W lambda = -(gamma + J M^-1 f)`, with the Delassus matrix `W`.
//! For an impact, `f` is zero and `gamma` is the contacts' velocity; `a` is then the jump in the joints' rates.

use super::delassus;
use super::ltdl::{Ltdl, PathVector, Row};
use crate::Scalar;

/// One direction in which a point of a body is held.
#[derive(Clone, Copy, Debug)]
pub struct Constraint<S, const DEPTH: usize> {
    pub body: usize,
    /// Its reduced row of the Jacobian.
    pub row: PathVector<S, 0, DEPTH>,
    /// `gamma`.
    pub drift: S,
}

/// Fills the dense `matrix` with `W`. Its diagonal grows by the share `regularization`.
pub fn delassus_matrix<S: Scalar, const DEPTH: usize, const COUNT: usize>(
    mass: &Ltdl<'_, S, 0, DEPTH>,
    constraints: &[Constraint<S, DEPTH>],
    regularization: f64,
    matrix: &mut [Row<S, 0, COUNT>],
) {
    for (i, own) in constraints.iter().enumerate() {
        let entries = &mut matrix[i].entries.chain;
        for (j, other) in constraints[..=i].iter().enumerate() {
            entries[j] = delassus::entry(mass, (own.body, &own.row), (other.body, &other.row));
        }
        entries[i] = entries[i] * (1.0 + regularization);
    }
}

/// Turns the joint `forces` into accelerations, and writes each constraint's force to `multipliers`.
pub fn forward_dynamics<S: Scalar, const DEPTH: usize, const COUNT: usize>(
    mass: &Ltdl<'_, S, 0, DEPTH>,
    constraints: &[Constraint<S, DEPTH>],
    delassus: &Ltdl<'_, S, 0, COUNT>,
    forces: &mut [S],
    multipliers: &mut [S],
) {
    let path = |body: usize| core::iter::successors(Some(body), |&body| mass.rows[body].parent);
    mass.reduce(&mut [], forces);
    for (multiplier, Constraint { body, row, drift }) in multipliers.iter_mut().zip(constraints) {
        let term = |k: usize| (row.chain[mass.rows[k].depth] * mass.rows[k].inverse) * forces[k];
        *multiplier = -path(*body).fold(*drift, |sum, k| sum + term(k));
    }
    delassus.solve(&mut [], multipliers);
    for (&multiplier, Constraint { body, row, .. }) in multipliers.iter().zip(constraints) {
        path(*body).for_each(|k| forces[k] = forces[k] + row.chain[mass.rows[k].depth] * multiplier);
    }
    mass.scale(&mut [], forces);
    mass.substitute(&mut [], forces);
}
