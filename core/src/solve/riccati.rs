//! One step of the Riccati recursion. Multiple shooting and a gait's gains both take it.
//!
//! A step has `n` states and then its inputs, `width` variables in all. A quadratic is stored by
//! rows, one for each variable: its Hessian, then `extra` columns whose last is its gradient. Other
//! extra columns couple it to parameters that the recursion carries along.

use crate::Real;
use crate::math::matrix::add_multiple;

/// `sum += left' right`. Each matrix is stored by rows, and comes with the distance from one row to the next.
#[derive(Debug)]
pub struct Product<'a, T> {
    /// The rows and the columns of the sum, and the rows of each factor.
    pub sizes: [usize; 3],
    /// What is added to.
    pub sum: (&'a mut [T], usize),
    /// The factor that is transposed.
    pub left: (&'a [T], usize),
    /// The other.
    pub right: (&'a [T], usize),
}

/// Adds `product` in tiles that stay in registers. `mul_add` gives `a b + c`.
#[inline(always)]
pub fn add_product<T: Real>(mut product: Product<'_, T>, mul_add: impl Fn(T, T, T) -> T + Copy) {
    let ([rows, columns, _], mut column) = (product.sizes, 0);
    macro_rules! tiles {
        ($($width:literal)*) => {$(
            for _ in 0..(columns - column) / $width {
                for row in (0..rows - rows % 4).step_by(4) {
                    add_tile::<T, 4, $width>(&mut product, row, column, mul_add);
                }
                for row in rows - rows % 4..rows {
                    add_tile::<T, 1, $width>(&mut product, row, column, mul_add);
                }
                column += $width;
            }
        )*};
    }
    tiles!(8 4 1);
}

#[inline(always)]
fn add_tile<T: Real, const R: usize, const C: usize>(
    Product { sizes: [.., depth], sum, left, right }: &mut Product<'_, T>,
    row: usize,
    column: usize,
    mul_add: impl Fn(T, T, T) -> T,
) {
    let mut tile = [[T::zero(); C]; R];
    for k in 0..*depth {
        let (a, b) = (&left.0[k * left.1 + row..][..R], &right.0[k * right.1 + column..][..C]);
        for i in 0..R {
            for j in 0..C {
                tile[i][j] = mul_add(a[i], b[j], tile[i][j]);
            }
        }
    }
    for i in 0..R {
        let sum = &mut sum.0[(row + i) * sum.1 + column..][..C];
        for j in 0..C {
            sum[j] += tile[i][j];
        }
    }
}

/// Room for as many numbers as a step's quadratic has, and what does [`add_product`].
pub(crate) type Multiplier<'a, T> = (&'a mut [T], &'a dyn Fn(Product<'_, T>));

/// The sizes of a step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Step {
    pub n: usize,
    pub width: usize,
    pub extra: usize,
}

impl Step {
    /// Adds to the step's quadratic `model` the `value` of the next state, which is `jacobian` times
    /// the variables.
    #[inline]
    pub fn pull_back<T: Real>(self, model: &mut [T], jacobian: &[T], value: &[T], (room, multiply): Multiplier<'_, T>) {
        let Self { n, width, extra } = self;
        let (stride, columns, jacobian) = (width + extra, n + extra, (jacobian, width));
        for (row, value) in room.chunks_exact_mut(stride).zip(value.chunks_exact(columns)) {
            row[..width].fill(T::zero());
            row[width..].copy_from_slice(&value[n..]);
        }
        multiply(Product { sizes: [n, width, n], sum: (room, stride), left: (value, columns), right: jacobian });
        multiply(Product { sizes: [width, stride, n], sum: (model, stride), left: jacobian, right: (room, stride) });
    }

    /// Minimises `model` over the inputs, and leaves the `value` of the state and the `law` that
    /// gives the inputs, both with `n + extra` columns. `rest` takes the quadratic in the parameters.
    /// False unless the inputs' Hessian is positive definite. The model is used up.
    #[inline]
    pub fn minimize<T: Real>(
        self,
        model: &mut [T],
        value: &mut [T],
        law: &mut [T],
        rest: &mut [T],
        (room, multiply): Multiplier<'_, T>,
    ) -> bool {
        let Self { n, width, extra } = self;
        let (stride, columns) = (width + extra, n + extra);
        let law = &mut law[..(width - n) * columns];
        let rows = value.chunks_exact_mut(columns).take(n).chain(law.chunks_exact_mut(columns));
        for (row, whole) in rows.zip(model.chunks_exact(stride)) {
            row[..n].copy_from_slice(&whole[..n]);
            row[n..].copy_from_slice(&whole[width..]);
        }
        // Gaussian elimination of the inputs, one by one.
        let at = |i: usize, j: usize| (n + i) * stride + n + j;
        for i in 0..width - n {
            let (pivot, (row, later)) = (model[at(i, i)], law[i * columns..].split_at_mut(columns));
            if !(pivot > T::zero() && pivot.is_finite()) {
                return false;
            }
            let inverse = pivot.recip();
            for (j, other) in (i + 1..).zip(later.chunks_exact_mut(columns)) {
                let factor = -model[at(i, j)] * inverse;
                add_multiple(other, factor, row);
                (j..width - n).for_each(|k| model[at(j, k)] += factor * model[at(i, k)]);
            }
            room[i * columns..].iter_mut().zip(&*row).for_each(|(slot, &entry)| *slot = -entry * inverse);
        }
        let (inputs, parameters) = (width - n, rest.len() / extra);
        multiply(Product {
            sizes: [n, columns, inputs],
            sum: (value, columns),
            left: (room, columns),
            right: (law, columns),
        });
        if inputs > 0 {
            let (left, right) = ((&room[n..], columns), (&law[n..], columns));
            multiply(Product { sizes: [parameters, extra, inputs], sum: (rest, extra), left, right });
        }
        for i in (0..width - n).rev() {
            let (row, later) = law[i * columns..].split_at_mut(columns);
            (i + 1..).zip(later.chunks_exact(columns)).for_each(|(j, other)| add_multiple(row, model[at(i, j)], other));
            let scale = -model[at(i, i)].recip();
            row.iter_mut().for_each(|entry| *entry *= scale);
        }
        // Rounding leaves the Hessian a little lopsided, and an unstable flow would make that grow.
        for i in 0..n {
            for j in 0..i {
                let mean = T::of(0.5) * (value[i * columns + j] + value[j * columns + i]);
                (value[i * columns + j], value[j * columns + i]) = (mean, mean);
            }
        }
        true
    }
}
