//! A legged robot to drive: its plant, its controller, its patches and its board.

#[cfg(unix)]
mod driven_board;
mod driving;
mod humanoid;
#[cfg(unix)]
mod patches;
mod plant;
mod soles;
mod standing_up;
