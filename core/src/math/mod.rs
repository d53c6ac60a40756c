//! Numbers and their derivatives: the scalar that models are generic over, dual numbers, a tape, and small matrices.

pub mod algebra;
pub(crate) mod array;
pub(crate) mod dual;
pub(crate) mod float;
pub(crate) mod mask;
pub(crate) mod matrix;
pub(crate) mod polynomial;
pub(crate) mod real;
pub(crate) mod root;
pub(crate) mod scalar;
pub(crate) mod tape;
