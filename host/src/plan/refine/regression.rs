//! Weighted least squares along the rows of a policy, keeping only what stands out from noise.

use crate::system::{LANES, Lanes};
use hpi_core::MAX_INPUTS;
use nalgebra::{DMatrix, DVector};
use std::ops::Range;

/// The spacings, in rows, at which fits are made: broad trends first, then what they leave over.
const SPACINGS: [usize; 4] = [64, 16, 4, 1];
/// A fit counts only by how far it exceeds this many times what noise alone would explain.
const SIGNIFICANCE: f64 = 2.0;
/// Fits from fewer paths give gains that throw off the rare path which meets them.
const PATHS_PER_UNKNOWN: f64 = 50.0;
/// Damps gains on states that hardly vary in a row, as a share of their variance over all rows.
const RIDGE: f64 = 1e-3;

/// For each row, with weights `alpha`, features `f` and standard normals `z`: the lower triangle
/// of the sum of `alpha f f'`, each input's sum of `(alpha - 1) z f`, and that of `(alpha - 1)^2`.
///
/// Since `z f` has mean zero, taking one from `alpha` removes noise and no signal.
#[derive(Clone)]
pub(super) struct Moments {
    features: usize,
    inputs: usize,
    sums: Vec<f64>,
    /// Room for a block's normals and features.
    pub scratch: Vec<Lanes<f32>>,
}

#[inline(always)]
fn dot(a: &Lanes<f32>, b: &Lanes<f32>) -> f64 {
    let mut partial = [0.0f32; 16];
    for (a, b) in a.as_chunks::<16>().0.iter().zip(b.as_chunks::<16>().0) {
        (0..16).for_each(|i| partial[i] += a[i] * b[i]);
    }
    for width in [8, 4, 2, 1] {
        (0..width).for_each(|i| partial[i] += partial[i + width]);
    }
    partial[0].into()
}

#[inline(always)]
fn product(a: &Lanes<f32>, b: &Lanes<f32>) -> Lanes<f32> {
    let mut product = [0.0; LANES];
    (0..LANES).for_each(|lane| product[lane] = a[lane] * b[lane]);
    product
}

impl Moments {
    pub fn row_len(states: usize, inputs: usize) -> usize {
        (states + 1) * (states + 2) / 2 + inputs * (states + 1) + 1
    }

    pub fn new(rows: usize, states: usize, inputs: usize) -> Self {
        let (sums, scratch) =
            (vec![0.0; rows * Self::row_len(states, inputs)], vec![[0.0; LANES]; MAX_INPUTS + 3 + states]);
        Self { features: states + 1, inputs, sums, scratch }
    }

    pub fn merged(mut self, other: Self) -> Self {
        self.sums.iter_mut().zip(other.sums).for_each(|(sum, term)| *sum += term);
        self
    }

    fn span(&self, row: usize) -> Range<usize> {
        let length = Self::row_len(self.features - 1, self.inputs);
        row * length..(row + 1) * length
    }

    /// Adds a block of paths that share a row. The first feature is one, or zero to leave a lane out.
    #[inline(always)]
    pub fn add_block(&mut self, row: usize, alpha: &Lanes<f32>, features: &[Lanes<f32>], normals: &[Lanes<f32>]) {
        let (mut at, mut excess) = (self.span(row).start, *alpha);
        (0..LANES).for_each(|lane| excess[lane] = (alpha[lane] - 1.0) * features[0][lane]);
        let left =
            features.iter().map(|feature| (alpha, feature)).chain(normals.iter().map(|normal| (&excess, normal)));
        for (i, (weight, factor)) in left.enumerate() {
            let weighted = product(weight, factor);
            for feature in features.iter().take(i + 1) {
                self.sums[at] += dot(&weighted, feature);
                at += 1;
            }
        }
        self.sums[at] += dot(&excess, &excess);
    }

    /// Adds one path of a block.
    #[inline(always)]
    pub fn add_lane(&mut self, row: usize, lane: usize, alpha: f32, features: &[Lanes<f32>], normals: &[Lanes<f32>]) {
        let (mut at, excess) = (self.span(row).start, alpha - 1.0);
        let left = features
            .iter()
            .map(|feature| alpha * feature[lane])
            .chain(normals.iter().map(|normal| excess * normal[lane]));
        for (i, weighted) in left.enumerate() {
            for feature in features.iter().take(i + 1) {
                self.sums[at] += f64::from(weighted * feature[lane]);
                at += 1;
            }
        }
        self.sums[at] += f64::from(excess * excess);
    }

    /// A row's Gram matrix, its right-hand sides, one column for each input, and its noise.
    fn unpack(&self, row: usize) -> (DMatrix<f64>, DMatrix<f64>, f64) {
        let (size, sums) = (self.features, &self.sums[self.span(row)]);
        let gram = DMatrix::from_fn(size, size, |i, j| sums[i.max(j) * (i.max(j) + 1) / 2 + i.min(j)]);
        let sides = DMatrix::from_column_slice(size, self.inputs, &sums[size * (size + 1) / 2..sums.len() - 1]);
        (gram, sides, sums[sums.len() - 1])
    }

    /// Adds `share` of the fit over `rows` to `table`, for inputs with noise of these `deviations`.
    pub fn correct(&self, rows: Range<usize>, share: f64, deviations: &[f64], table: &mut [f32]) {
        let (size, count) = (self.features, rows.len());
        let data: Vec<_> = rows.clone().map(|row| self.unpack(row)).collect();
        let total: DVector<f64> = data.iter().map(|(gram, ..)| gram.diagonal()).sum();
        let mut fits = vec![DMatrix::<f64>::zeros(size, self.inputs); count];

        for spacing in SPACINGS {
            let residuals: Vec<_> = data.iter().zip(&fits).map(|((gram, sides, _), fit)| sides - gram * fit).collect();
            for knot in (0..count + spacing - 1).step_by(spacing) {
                // Hat functions, which sum to one on every row.
                let near = (knot.saturating_sub(spacing - 1)..count.min(knot + spacing))
                    .map(|row| (row, 1.0 - row.abs_diff(knot) as f64 / spacing as f64));
                let (mut gram, mut sides, mut noise) =
                    (DMatrix::zeros(size, size), DMatrix::zeros(size, self.inputs), 0.0);
                for (row, hat) in near.clone() {
                    gram += &data[row].0 * hat;
                    sides += &residuals[row] * hat;
                    noise += data[row].2 * hat * hat;
                }
                let weight = gram[(0, 0)];
                for i in 0..size {
                    gram[(i, i)] += RIDGE * (gram[(i, i)] + total[i] / total[0] * weight) + 1e-20;
                }
                let Some(factor) = gram.cholesky().filter(|_| weight > PATHS_PER_UNKNOWN * size as f64) else {
                    continue;
                };
                let mut fit = factor.solve(&sides);
                for (mut column, side) in fit.column_iter_mut().zip(sides.column_iter()) {
                    // With no signal, the explained square has the mean `size noise / weight`.
                    column *= (1.0 - SIGNIFICANCE * size as f64 * noise / weight / column.dot(&side)).max(0.0);
                }
                near.for_each(|(row, hat)| fits[row] += &fit * hat);
            }
        }

        let (states, row_len) = (size - 1, hpi_core::backend::row_len(size - 1, self.inputs));
        for (row, fit) in rows.zip(&fits) {
            let (feedforward, gains) = table[row * row_len..][states..row_len].split_at_mut(self.inputs);
            for (i, deviation) in deviations.iter().enumerate() {
                feedforward[i] += (share * deviation * fit[(0, i)]) as f32;
                (0..states).for_each(|j| gains[i * states + j] += (share * deviation * fit[(j + 1, i)]) as f32);
            }
        }
    }
}
