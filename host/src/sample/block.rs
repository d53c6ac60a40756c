//! The lanes of a block of rollouts over a receding horizon.

use crate::system::{Chosen, LANES, Lanes, Wide};
use hpi_core::backend::{MAX_KNOTS, Place};
use hpi_core::{MAX_INPUTS, MAX_PARAMETERS, MAX_STATES, Scalar};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    /// It joins the lane group that comes to its place.
    Waiting,
    Running,
    /// Its step touches a guard, and is still to be taken.
    Touching,
    Done,
}

/// One block's lanes. A thread keeps one, so that an update allocates nothing.
pub(crate) struct Block {
    pub(super) status: Lanes<Status>,
    pub(super) place: Lanes<Place>,
    /// All bits set in the lanes that are running.
    pub(super) running: Chosen,
    pub(super) keys: [Lanes<u32>; 2],
    pub(super) age: Wide,
    pub(super) cost: Wide,
    pub(super) time: Wide,
    /// Each state has one block more, for the guard.
    pub(super) state: Vec<Wide>,
    pub(super) next: Vec<Wide>,
    pub(super) spare: Vec<Wide>,
    /// One, then `x - reference`, then zeros up to a multiple of four.
    pub(super) features: Vec<Lanes<f32>>,
    pub(super) input: Vec<Wide>,
    /// The total input of the step that a lane is still to take.
    pub(super) held: Vec<Wide>,
    /// For each knot and input.
    pub(super) offsets: Vec<Wide>,
    pub(super) parameters: Box<[Wide; MAX_PARAMETERS]>,
}

impl Default for Block {
    fn default() -> Self {
        let zero = Wide::lift(0.0);
        Self {
            status: [Status::Done; LANES],
            place: [Place::default(); LANES],
            running: Chosen([0; LANES]),
            keys: [[0; LANES]; 2],
            age: zero,
            cost: zero,
            time: zero,
            state: vec![zero; MAX_STATES + 1],
            next: vec![zero; MAX_STATES + 1],
            spare: vec![zero; MAX_STATES + 1],
            features: vec![[0.0; LANES]; (MAX_STATES + 1).next_multiple_of(4)],
            input: vec![zero; MAX_INPUTS + 1],
            held: vec![zero; MAX_INPUTS],
            offsets: vec![zero; MAX_KNOTS * MAX_INPUTS],
            parameters: Box::new([zero; MAX_PARAMETERS]),
        }
    }
}

impl Block {
    /// Takes `lane` out of the lane group, which is at `place`.
    pub(super) fn leave(&mut self, lane: usize, place: Place, status: Status) {
        (self.status[lane], self.place[lane], self.running.0[lane]) = (status, place, 0);
    }
}
