//! Products and Cholesky factors of small matrices. nalgebra's own go through views and strides,
//! which take long to compile and are quick only after link-time optimisation.

use crate::Real;
use nalgebra::SMatrix;

/// The matrix whose entry in row `i` and column `j` is `entry(i, j)`.
#[inline(always)]
pub(crate) fn matrix<T: Real, const R: usize, const C: usize>(entry: impl Fn(usize, usize) -> T) -> SMatrix<T, R, C> {
    let mut columns = [[T::zero(); R]; C];
    for j in 0..C {
        for i in 0..R {
            columns[j][i] = entry(i, j);
        }
    }
    SMatrix::from_array_storage(nalgebra::ArrayStorage(columns))
}

/// `a b`.
#[inline]
pub(crate) fn product<T: Real, const R: usize, const N: usize, const C: usize>(
    a: &SMatrix<T, R, N>,
    b: &SMatrix<T, N, C>,
) -> SMatrix<T, R, C> {
    let mut columns = [[T::zero(); R]; C];
    for j in 0..C {
        for k in 0..N {
            for i in 0..R {
                columns[j][i] += a.data.0[k][i] * b.data.0[j][k];
            }
        }
    }
    SMatrix::from_array_storage(nalgebra::ArrayStorage(columns))
}

/// `a'`.
#[inline]
pub(crate) fn transposed<T: Real, const R: usize, const C: usize>(a: &SMatrix<T, R, C>) -> SMatrix<T, C, R> {
    matrix(|i, j| a.data.0[i][j])
}

/// The columns of the lower triangular `L` for which a matrix is `L L'`.
pub(crate) struct Cholesky<T, const N: usize>([[T; N]; N]);

impl<T: Real, const N: usize> Cholesky<T, N> {
    /// None unless `matrix` is positive definite.
    pub fn new(matrix: SMatrix<T, N, N>) -> Option<Self> {
        let mut columns = matrix.data.0;
        for j in 0..N {
            for k in 0..j {
                for i in j..N {
                    columns[j][i] -= columns[k][j] * columns[k][i];
                }
            }
            let root = Some(columns[j][j]).filter(|&pivot| pivot > T::zero())?.sqrt();
            columns[j][j] = root;
            for i in j + 1..N {
                columns[j][i] /= root;
            }
        }
        Some(Self(columns))
    }

    /// The `x` with `L L' x = right`.
    pub fn solve<const C: usize>(&self, mut right: SMatrix<T, N, C>) -> SMatrix<T, N, C> {
        for x in &mut right.data.0 {
            for j in 0..N {
                x[j] /= self.0[j][j];
                for i in j + 1..N {
                    x[i] -= x[j] * self.0[j][i];
                }
            }
            for j in (0..N).rev() {
                let mut known = T::zero();
                for i in j + 1..N {
                    known += self.0[j][i] * x[i];
                }
                x[j] = (x[j] - known) / self.0[j][j];
            }
        }
        right
    }
}

/// `sum += factor terms`.
#[inline(always)]
pub(crate) fn add_multiple<T: Real>(sum: &mut [T], factor: T, terms: &[T]) {
    if !factor.is_zero() {
        for i in 0..sum.len().min(terms.len()) {
            sum[i] += factor * terms[i];
        }
    }
}

#[inline(always)]
pub(crate) fn dot<T: Real>(a: &[T], b: &[T]) -> T {
    let mut sum = T::zero();
    for i in 0..a.len().min(b.len()) {
        sum += a[i] * b[i];
    }
    sum
}
