//! An estimate with its covariance, and the operations that keep that positive under rounding.

use crate::hybrid::outline::Outline;
use crate::math::matrix::{product, transposed};
use crate::{Model, Real};
use nalgebra::{SMatrix, SVector};

/// No variance grows past this, so that what no sensor sees cannot overflow.
const WIDEST: f64 = 1e8;
/// The share of its variance that a state gains at each step, as a multiple of the rounding.
const LOOSENESS: f64 = 50.0;
/// Rounding is taken to be that of a value at least this large.
const SMALLEST: f64 = 1e-2;

/// The variance that rounding gives a number of this size.
#[inline]
pub(super) fn rounding<T: Real>(value: T) -> T {
    let deviation = T::of(T::ROUNDING) * (value.abs() + T::of(SMALLEST));
    deviation * deviation
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Belief<T, const X: usize> {
    pub state: [T; X],
    pub mode: usize,
    pub covariance: SMatrix<T, X, X>,
}

impl<T: Real, const X: usize> Belief<T, X> {
    /// The covariance after the linear `map`.
    #[inline(never)]
    pub fn transform(&mut self, map: &SMatrix<T, X, X>) {
        self.covariance = times(&times(map, &self.covariance), &transposed(map));
    }

    /// Adds `factor a b'`.
    #[inline(never)]
    pub fn add(&mut self, factor: T, a: &[T; X], b: &[T; X]) {
        for j in 0..X {
            for i in 0..X {
                self.covariance.data.0[j][i] += factor * b[j] * a[i];
            }
        }
    }

    /// The covariance of each state with `direction . state`, and the variance of that.
    #[inline(never)]
    pub fn along(&self, direction: &[T; X]) -> ([T; X], T) {
        let shared = product(&self.covariance, &SVector::from(*direction)).data.0[0];
        (shared, crate::math::matrix::dot(direction, &shared).max(T::zero()))
    }

    /// Adds this `share` of the noise whose standard deviations move the state by the columns of `spread`.
    ///
    /// Each state then gains an error of its own: its rounding, and a little of its variance, or `looseness`
    /// more. Noise may reach few states, and perfect sensors leave none; without this, the covariance would
    /// be singular, and rounding would make it negative.
    pub fn disturb<M: Model<X, U>, const U: usize>(
        &mut self,
        outline: Outline<M, X, U>,
        share: T,
        spread: &SMatrix<T, X, U>,
        looseness: T,
    ) {
        spread.data.0.iter().for_each(|column| self.add(share, column, column));
        self.loosen(outline.modes()[self.mode].states.len(), looseness + T::of(LOOSENESS * T::ROUNDING));
    }

    #[inline(never)]
    fn loosen(&mut self, states: usize, share: T) {
        let columns = &mut self.covariance.data.0;
        for j in 0..X {
            for i in 0..j {
                columns[j][i] = T::of(0.5) * (columns[j][i] + columns[i][j]);
                columns[i][j] = columns[j][i];
            }
        }
        for j in 0..states {
            columns[j][j] = columns[j][j].abs() * (T::one() + share) + rounding(self.state[j]);
            if columns[j][j] > T::of(WIDEST) {
                let scale = (T::of(WIDEST) / columns[j][j]).sqrt();
                for i in 0..X {
                    columns[j][i] *= scale;
                    columns[i][j] *= scale;
                }
            }
        }
    }
}

/// One copy of the product keeps the code small on a chip.
#[inline(never)]
pub(super) fn times<T: Real, const X: usize>(a: &SMatrix<T, X, X>, b: &SMatrix<T, X, X>) -> SMatrix<T, X, X> {
    product(a, b)
}
