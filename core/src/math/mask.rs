//! Comparisons of scalars, and the control flow that depends on them.

use core::ops::{BitAnd, BitOr, Not};

/// The result of comparing scalars, and the control flow that can depend on it.
///
/// The stepping rule branches through this trait alone, so that a recording scalar can print it
/// as a shader. Models need only `&`, `|` and `!`.
pub trait Mask<S>: Copy + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self> {
    /// Runs `body` if the mask holds. Only changes to `carried` outlive the body.
    fn branch<C: Carried<S>>(self, carried: &mut C, body: impl FnOnce(&mut C));
    /// Runs `body` until it returns false, `limit` times at most. Only changes to `carried`
    /// outlive a round.
    fn repeat<C: Carried<S>>(limit: u32, carried: &mut C, body: impl FnMut(&mut C) -> Self);
}

impl<S> Mask<S> for bool {
    #[inline(always)]
    fn branch<C: Carried<S>>(self, carried: &mut C, body: impl FnOnce(&mut C)) {
        if self {
            body(carried);
        }
    }

    #[inline(always)]
    fn repeat<C: Carried<S>>(limit: u32, carried: &mut C, mut body: impl FnMut(&mut C) -> Self) {
        for _ in 0..limit {
            if !body(carried) {
                break;
            }
        }
    }
}

/// The scalars that a branch or a loop may change.
pub trait Carried<S>: Copy {
    /// Visits every scalar beside its twin in `other`, in the same order each time.
    fn each(&mut self, other: &Self, visit: &mut dyn FnMut(&mut S, &S));
}

impl<S: Copy, const N: usize> Carried<S> for [S; N] {
    fn each(&mut self, other: &Self, visit: &mut dyn FnMut(&mut S, &S)) {
        self.iter_mut().zip(other).for_each(|(own, twin)| visit(own, twin));
    }
}
