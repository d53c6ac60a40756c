//! The size of a block of samples.

/// The samples in a block.
pub(crate) const LANES: usize = 128;

pub(crate) type Lanes<T> = [T; LANES];
