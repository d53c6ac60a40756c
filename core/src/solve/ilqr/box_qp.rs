//! A small quadratic program with bounds, by the primal active-set method.

use crate::Real;
use crate::math::algebra::each;
use crate::math::matrix::{Cholesky, matrix, product};
use nalgebra::{SMatrix, SVector};

/// The minimiser of `x' H x / 2 + g' x` within bounds.
pub(super) struct Solution<T: Real, const U: usize> {
    pub point: SVector<T, U>,
    /// The entries that rest on a bound.
    pub clamped: [bool; U],
    /// The factor of `H` with the identity in the rows and columns of clamped entries.
    pub factor: Cholesky<T, U>,
}

/// Solves the program for bounds that admit zero; `None` unless `H` is positive definite on the
/// free entries.
pub(super) fn solve<T: Real, const U: usize>(
    hessian: &SMatrix<T, U, U>,
    gradient: &SVector<T, U>,
    lower: &SVector<T, U>,
    upper: &SVector<T, U>,
) -> Option<Solution<T, U>> {
    let zero = T::zero();
    let mut point = SVector::<T, U>::zeros();
    let mut clamped: [bool; U] = each(|i| {
        lower[i] >= upper[i] || (lower[i] >= zero && gradient[i] > zero) || (upper[i] <= zero && gradient[i] < zero)
    });
    // Every round holds or frees one entry. The cap guards against cycling by rounding; the point
    // is feasible and no worse than zero throughout.
    let mut rounds_left = 4 * U + 2;
    loop {
        let entry = |i: usize, j: usize| match (clamped[i] || clamped[j], i == j) {
            (false, _) => hessian[(i, j)],
            (true, true) => T::one(),
            (true, false) => zero,
        };
        let factor = Cholesky::new(matrix(entry))?;
        if rounds_left == 0 {
            return Some(Solution { point, clamped, factor });
        }
        rounds_left -= 1;

        let gradient_here = gradient + product(hessian, &point);
        let newton = factor.solve::<1>(matrix(|i, _| if clamped[i] { zero } else { -gradient_here[i] }));
        let (mut length, mut blocked) = (T::one(), None);
        for i in (0..U).filter(|&i| !clamped[i]) {
            let bound = if newton[i] < zero { lower[i] } else { upper[i] };
            if (newton[i] * length).abs() > (bound - point[i]).abs() {
                (length, blocked) = ((bound - point[i]) / newton[i], Some((i, bound)));
            }
        }
        point += newton * length;
        if let Some((i, bound)) = blocked {
            (point[i], clamped[i]) = (bound, true);
            continue;
        }
        let gradient_here = gradient + product(hessian, &point);
        let pulls_inward = |i: usize| {
            (gradient_here[i] < zero && point[i] < upper[i]) || (gradient_here[i] > zero && point[i] > lower[i])
        };
        match (0..U).find(|&i| clamped[i] && pulls_inward(i)) {
            Some(i) => clamped[i] = false,
            None => return Some(Solution { point, clamped, factor }),
        }
    }
}
