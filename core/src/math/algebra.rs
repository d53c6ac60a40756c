//! Small vectors and matrices of any [`Scalar`], for writing models. Nothing here branches, so it
//! vectorises and prints as a shader like the rest of a model.

pub use super::array::each;
use crate::Scalar;

/// `term(0) + term(1) + ...`, with `count` terms.
#[inline(always)]
pub fn sum<S: Scalar>(count: usize, term: impl Fn(usize) -> S) -> S {
    // Adding to negative zero changes nothing, so the compiler drops the first addition.
    let mut total = S::from(-0.0);
    for i in 0..count {
        total = total + term(i);
    }
    total
}

/// The `x` with `matrix x = right`, for a symmetric matrix, of which the upper triangle is read.
///
/// There is no pivoting. That suits a mass matrix, and one bordered by contact Jacobians if the
/// masses come first.
///
/// ```
/// let x = hpi_core::algebra::solve([[4.0, 1.0], [1.0, 3.0]], [6.0, 7.0]);
/// assert!((x[0] - 1.0f64).abs() < 1e-15 && (x[1] - 2.0).abs() < 1e-15);
/// ```
#[inline(always)]
pub fn solve<S: Scalar, const N: usize>(mut matrix: [[S; N]; N], mut right: [S; N]) -> [S; N] {
    // Every loop runs over all of `0..N`, since only loops of a constant length are unrolled early.
    for k in 0..N {
        matrix[k][k] = 1.0 / matrix[k][k];
        for i in 0..N {
            if i > k {
                let factor = -(matrix[k][i] * matrix[k][k]);
                for j in 0..N {
                    if j >= i {
                        matrix[i][j] = factor.mul_add(matrix[k][j], matrix[i][j]);
                    }
                }
                right[i] = factor.mul_add(right[k], right[i]);
            }
        }
    }
    for back in 0..N {
        let k = N - 1 - back;
        for j in 0..N {
            if j > k {
                right[k] = (-matrix[k][j]).mul_add(right[j], right[k]);
            }
        }
        right[k] = right[k] * matrix[k][k];
    }
    right
}
