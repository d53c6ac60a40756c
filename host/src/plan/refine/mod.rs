//! From H-iLQR's gains to the best policy that the robot can run alone: guard-phased gains, then
//! path integral refinement.

mod incumbent;
mod phasing;
mod refinement;
mod regression;
mod rounds;

pub(crate) use rounds::{refine, refined};
