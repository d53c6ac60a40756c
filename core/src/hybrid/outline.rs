//! A model's names and sizes. A compiled model has them as constants. One that a host interprets has them as data, and
//! its `X` and `U` are then only capacities: further states and inputs are padding, and are stored nowhere.

use super::description::Description;
use crate::hybrid::angles::Angles;
use crate::{Domain, Mode, Model, Transition};
use core::marker::PhantomData;

/// The numbers in one row of a policy: the reference state, the feedforward input, then the gain
/// with each input's entries together.
#[inline]
pub const fn row_len(states: usize, inputs: usize) -> usize {
    states + inputs + inputs * states
}

/// The way to the names and sizes of the model `M`. For a compiled one, each answer is a constant.
#[derive(Clone, Copy)]
pub struct Outline<M, const X: usize, const U: usize>(Option<&'static Description>, PhantomData<M>);

impl<M, const X: usize, const U: usize> core::fmt::Debug for Outline<M, X, U> {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        self.0.map(|description| description.name).fmt(f)
    }
}

impl<M, const X: usize, const U: usize> PartialEq for Outline<M, X, U> {
    fn eq(&self, other: &Self) -> bool {
        self.0.map(core::ptr::from_ref) == other.0.map(core::ptr::from_ref)
    }
}

macro_rules! constants {
    ($($name:ident: $type:ty = $constant:expr;)*) => {$(
        #[inline(always)]
        pub fn $name(self) -> $type {
            match self.description() {
                Some(description) => description.$name,
                None => const { $constant },
            }
        }
    )*};
}

#[allow(missing_docs)]
impl<M: Model<X, U>, const X: usize, const U: usize> Outline<M, X, U> {
    #[inline(always)]
    pub fn of(model: &M) -> Self {
        Self(model.description(), PhantomData)
    }

    /// None for a compiled model.
    #[inline(always)]
    pub fn description(self) -> Option<&'static Description> {
        if const { M::INTERPRETED } { self.0 } else { None }
    }

    constants! {
        name: &'static str = M::NAME;
        states: usize = X;
        inputs: usize = U;
        modes: &'static [Mode] = M::MODES;
        transitions: &'static [Transition] = M::TRANSITIONS;
        outputs: &'static [&'static str] = M::OUTPUTS;
        fields: &'static [(&'static str, Domain)] = M::FIELDS;
        angles: &'static [&'static str] = M::ANGLES;
        output_angles: Angles = Angles::among(M::OUTPUTS, M::ANGLES);
    }

    /// The angles among the states of `mode`.
    #[inline(always)]
    pub fn state_angles(self, mode: usize) -> Angles {
        match self.description() {
            Some(description) => description.state_angles[mode],
            None if M::ANGLES.is_empty() => Angles::NONE,
            None => (const { Angles::of_modes(M::MODES, M::ANGLES) })[mode],
        }
    }

    /// The states and the inputs.
    #[inline(always)]
    pub fn sizes(self) -> [usize; 2] {
        [self.states(), self.inputs()]
    }

    /// The numbers in a row of a policy.
    #[inline(always)]
    pub fn row_len(self) -> usize {
        row_len(self.states(), self.inputs())
    }

    /// The model whose parameter number `i` is `value(i)`.
    #[inline(always)]
    pub fn build<S: crate::Scalar>(self, value: impl Fn(usize) -> S) -> M::Over<S> {
        M::build_described(self.description(), value)
    }
}
