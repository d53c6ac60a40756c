//! Loops over all threads. Rayon's iterators would be compiled anew for each loop; this needs only one `join`.

use super::interrupt;
use crate::error::{Error, Result};
use rayon_core::{ThreadPool, ThreadPoolBuilder};
use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

pub(crate) use rayon_core::current_num_threads as threads;

/// Blocks of samples, dual numbers and nalgebra's matrices live on the stack.
const STACK_BYTES: usize = 16 << 20;

thread_local! {
    /// Whether this thread is of a [`pool`].
    static HAS_LARGE_STACK: Cell<bool> = const { Cell::new(false) };
    /// What [`with_large_stacks`] has made for this thread.
    static SPARE: Cell<Option<ThreadPool>> = const { Cell::new(None) };
}

/// A pool with this many `threads`, or one for each core. Its work ends once `stop` is set.
pub(crate) fn pool(threads: Option<usize>, stop: Arc<AtomicBool>) -> Result<ThreadPool> {
    let builder = ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).stack_size(STACK_BYTES);
    let start = move |_| {
        HAS_LARGE_STACK.set(true);
        interrupt::heed(stop.clone());
    };
    // Whoever waits for a job that has unwound sees its channel close.
    builder.start_handler(start).panic_handler(drop).build().map_err(Error::failure)
}

/// Runs `work` in a [`pool`] with as many threads as it would have had. A program that calls the library has threads
/// of its own, with stacks of 2 MiB or less.
pub(crate) fn with_large_stacks(work: &mut (dyn FnMut() + Send)) -> Result<()> {
    if HAS_LARGE_STACK.get() {
        work();
    } else {
        let spare = SPARE.take().map_or_else(|| pool(Some(threads()), Arc::default()), Ok)?;
        spare.install(work);
        SPARE.set(Some(spare));
    }
    Ok(())
}

/// Runs both, side by side if a thread is free.
pub(crate) fn join(first: &mut (dyn FnMut() + Send), second: &mut (dyn FnMut() + Send)) {
    rayon_core::join(first, second);
}

/// Calls `work` with each chunk of `length` items and its number.
pub(crate) fn chunks<T: Send>(items: &mut [T], length: usize, work: impl Fn(usize, &mut [T]) + Sync) {
    fn from<T: Send>(first: usize, items: &mut [T], length: usize, work: &(dyn Fn(usize, &mut [T]) + Sync)) {
        match items.len().div_ceil(length) {
            0 => {}
            1 => {
                interrupt::checkpoint();
                work(first, items);
            }
            count => {
                let (early, late) = items.split_at_mut(count / 2 * length);
                join(&mut || from(first, early, length, work), &mut || from(first + count / 2, late, length, work));
            }
        }
    }
    from(0, items, length, &work);
}

/// Calls `work` with each item and its index.
pub(crate) fn each<T: Send>(items: &mut [T], work: impl Fn(usize, &mut T) + Sync) {
    chunks(items, 1, |index, one| work(index, &mut one[0]));
}

/// The results of `work` for `0..count`, in order.
pub(crate) fn map<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let mut results: Vec<_> = std::iter::repeat_with(|| None).take(count).collect();
    each(&mut results, |index, result| *result = Some(work(index)));
    results.into_iter().map(|result| result.expect("each was made")).collect()
}
