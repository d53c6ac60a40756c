//! The heavy work of an iteration: the stages' values and derivatives, and products of matrices. The core does it on
//! one thread, with its tape. A host has a quicker way.

use super::program::{Evaluation, Program};
use crate::math::tape::{LANES, Record};
use crate::solve::riccati::{Product, add_product};
use crate::{Real, SolveError};

/// It is given all stages of one [`Transcription`](super::Transcription), in order.
pub trait Backend<T>: Sync + core::panic::RefUnwindSafe + core::fmt::Debug {
    /// Whether second derivatives take so long that an iteration is to keep the last ones while it can.
    fn is_costly(&self) -> bool;
    /// Writes the results.
    fn evaluate<'a>(&self, stages: &mut dyn Iterator<Item = Evaluation<'a, T>>);
    /// Writes the results and their derivatives.
    fn expand<'a>(&self, stages: &mut dyn Iterator<Item = Evaluation<'a, T>>);
    /// As [`add_product`].
    fn add_product(&self, product: Product<'_, T>);
}

/// [`add_product`], by `backend` if there is one.
#[inline(never)]
pub(super) fn multiply<T: Real>(backend: Option<&dyn Backend<T>>, product: Product<'_, T>) {
    match backend {
        Some(backend) => backend.add_product(product),
        None => add_product(product, |a, b, sum| a * b + sum),
    }
}

/// The results of stage number `index`.
pub(super) fn evaluate<T: Real>(program: &dyn Program<T>, index: usize, stage: Evaluation<'_, T>) {
    let mut results = stage.results.iter_mut();
    program.evaluate(index, stage.point, &mut |_, value| results.next().into_iter().for_each(|slot| *slot = value));
}

/// The same with their derivatives, given room for a `tape` and for a handle on each result.
pub(super) fn expand<T: Real>(
    program: &dyn Program<T>,
    index: usize,
    Evaluation { point, results, jacobian, hessian }: Evaluation<'_, T>,
    (tape, handles): (&mut [T], &mut [[T; 2]]),
) -> Result<(), SolveError> {
    let (width, handles, mut count) = (point.len(), &mut handles[..results.len()], 0);
    // The weights wait in the Jacobian while the results take their place.
    jacobian[..results.len()].copy_from_slice(results);
    let mut record = Record::of(tape, width, |tape| {
        program.record(index, point, tape, &mut |_, result| {
            (results[count], handles[count]) = (result.value, result.handle());
            count += 1;
        });
    })
    .map_err(|_| SolveError::Workspace)?;
    record.weigh(handles.iter().copied().zip(jacobian.iter().copied()));
    for first in (0..width).step_by(LANES) {
        record.forward(first);
        for (gradient, &handle) in jacobian.chunks_exact_mut(width).zip(&*handles) {
            gradient[first..].iter_mut().zip(record.derivatives(handle)).for_each(|(slot, entry)| *slot = entry);
        }
        for (row, entries) in hessian.chunks_exact_mut(width).zip(record.backward()) {
            row[first..].iter_mut().zip(entries).for_each(|(slot, &entry)| *slot = entry);
        }
    }
    Ok(())
}
