//! Rigid-body dynamics of a tree that is given as a table, for any [`Scalar`](crate::Scalar).
//!
//! The names are those of Featherstone, *Rigid Body Dynamics Algorithms* (2008), and of Pinocchio. The
//! equation of motion is `M(q) a + b(q, v) = tau + J' f`.
//!
//! All bodies' quantities are written in one *common frame*, at the trunk. Sums over a subtree then need no change
//! of coordinates, and the robot's place in the world drops out. The tree hangs from a *root*: the world, or a
//! floating base. A floating base adds `BASE = 6` velocities, linear and then angular, in the common frame.
//!
//! The caller brings the storage. Nothing here branches on a scalar's value, and all is inlined, so that it runs in
//! SIMD lanes.

mod body;
pub mod centroidal;
pub mod contact_dynamics;
pub mod crba;
pub mod delassus;
pub mod gait;
pub mod jacobian;
pub mod kinematics;
pub mod ltdl;
pub mod mechanism;
pub mod rnea;
mod spatial;
mod vector;

pub use body::{Body, BodyState, JointType};
pub use spatial::{Force, Inertia, Motion, Placement, SpatialInertia};
pub use vector::{Rotation, Symmetric, Vector};
