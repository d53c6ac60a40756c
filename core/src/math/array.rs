//! Arrays from a function of the index.

/// The array whose entry number `i` is `entry(i)`. Unlike `core::array::from_fn` and `map`, this
/// is always inlined, which the CPU sampler needs; mark a long closure `#[inline(always)]` too.
#[inline(always)]
pub fn each<E: Copy, const N: usize>(entry: impl Fn(usize) -> E) -> [E; N] {
    if const { N == 0 } {
        return core::array::from_fn(entry);
    }
    let mut entries = [entry(0); N];
    for i in 1..N {
        entries[i] = entry(i);
    }
    entries
}
