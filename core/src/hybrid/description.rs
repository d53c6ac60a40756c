//! What an interpreted model has as data, where a compiled one has constants.

use crate::hybrid::angles::Angles;
use crate::{Domain, MAX_MODES, Mode, Transition};
use core::any::Any;
use core::panic::RefUnwindSafe;

/// What a [`Model`](crate::Model) has as constants.
#[derive(Debug)]
#[allow(missing_docs)]
pub struct Description {
    pub name: &'static str,
    pub states: usize,
    pub inputs: usize,
    pub modes: &'static [Mode],
    pub transitions: &'static [Transition],
    pub outputs: &'static [&'static str],
    pub fields: &'static [(&'static str, Domain)],
    pub angles: &'static [&'static str],
    /// From [`Angles::of_modes`] and [`Angles::among`].
    pub state_angles: [Angles; MAX_MODES],
    pub output_angles: Angles,
    /// The equations, in whatever form the model reads them.
    pub equations: &'static dyn Opaque,
}

/// Any data that threads may share.
pub trait Opaque: Any + Send + Sync + RefUnwindSafe {}

impl<T: Any + Send + Sync + RefUnwindSafe> Opaque for T {}

impl core::fmt::Debug for dyn Opaque {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.write_str("..")
    }
}
