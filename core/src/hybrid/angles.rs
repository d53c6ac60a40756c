//! Which states and outputs of a model are angles.

use crate::math::algebra::each;
use crate::math::real::reduced;
use crate::{MAX_MODES, Mode, Real, Scalar};

const fn is_same(a: &str, b: &str) -> bool {
    let (a, b, mut i) = (a.as_bytes(), b.as_bytes(), 0);
    while i < a.len() && i < b.len() && a[i] == b[i] {
        i += 1;
    }
    i == a.len() && i == b.len()
}

/// Some entries of a vector, as bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Angles(u64);

impl Angles {
    pub(crate) const NONE: Self = Self(0);

    /// Those of `names` that are among `marked`.
    pub const fn among(names: &[&str], marked: &[&str]) -> Self {
        let (mut bits, mut pair) = (0, 0);
        while pair < names.len() * marked.len() {
            let (name, mark) = (pair / marked.len(), pair % marked.len());
            bits |= (is_same(names[name], marked[mark]) as u64) << name;
            pair += 1;
        }
        Self(bits)
    }

    /// Those among the states of each of `modes`.
    pub const fn of_modes(modes: &[Mode], marked: &[&str]) -> [Self; MAX_MODES] {
        let (mut all, mut mode) = ([Self::NONE; MAX_MODES], 0);
        while mode < modes.len() {
            all[mode] = Self::among(modes[mode].states, marked);
            mode += 1;
        }
        all
    }

    pub(crate) const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Whether entry number `index` is an angle.
    #[inline(always)]
    pub fn has(self, index: usize) -> bool {
        self.0 >> index & 1 == 1
    }

    /// `a - b` for entry number `index`; for an angle, the shortest way round.
    #[inline(always)]
    pub fn difference<S: Scalar>(self, index: usize, a: S, b: S) -> S {
        if self.has(index) { (a - b).wrapped() } else { a - b }
    }

    /// `values` with each angle moved by whole turns to within half a turn of its `reference`.
    #[inline]
    pub(crate) fn beside<T: Real, const X: usize>(self, values: &[T; X], reference: &[T]) -> [T; X] {
        each(|j| match self.has(j) && (values[j] - reference[j]).abs() > T::pi() {
            true => reference[j] + reduced(values[j] - reference[j], T::two_pi()),
            false => values[j],
        })
    }
}
