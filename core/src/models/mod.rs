//! The built-in models. Each is one file that would work the same in a crate of your own.

mod ball;
mod biped;
mod ceiling;
mod hopper;
mod paddle;
mod slip;
mod walker;
mod wheel;

pub use ball::Ball;
pub use biped::Biped;
pub use ceiling::Ceiling;
pub use hopper::Hopper;
pub use paddle::Paddle;
pub use slip::Slip;
pub use walker::Walker;
pub use wheel::Wheel;
