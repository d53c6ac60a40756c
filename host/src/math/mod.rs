//! Arithmetic that knows no robot: statistics, and recorded functions with their source, their evaluation and their
//! derivatives.

mod derivatives;
mod evaluation;
pub(crate) mod graph;
mod graph_scalar;
mod graph_source;
pub(crate) mod program;
pub(crate) mod statistics;
mod subroutine;
pub(crate) mod sums;

pub(crate) use derivatives::Derivatives;
pub(crate) use evaluation::Evaluator;
pub(crate) use subroutine::Subroutine;
