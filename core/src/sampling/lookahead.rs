//! What the host asks of a sampling back end over a receding horizon, and what it gets back.
//!
//! A rollout follows the policy plus an offset, and pays for each step
//!
//! ```text
//! dt (weights . (y - y*)^2 / 2  +  input_weights . (u - u*) ((u - u*) / 2 + w - u)  +  penalties . violation^2)
//! ```
//!
//! where `y*` and `u*` are its row's targets. It ends early in a fall, or in a mode that the plan lacks.

use crate::control::place::Place;
use crate::{MAX_STATES, Model, Policy, Scalar};

/// The most knots of an offset.
pub const MAX_KNOTS: usize = 16;
/// The constraints of a mode, from its first, that can have a penalty.
pub const MAX_PENALTIES: usize = 64;

/// The policy that rollouts follow, and what they pay.
#[derive(Clone, Copy, Debug)]
pub struct TrackingCost<'a> {
    /// The policy.
    pub policy: Policy<'a>,
    /// For each row on a clock, `X` outputs and then the inputs.
    pub targets: &'a [f32],
    /// For each output.
    pub weights: [f32; MAX_STATES],
    /// For each mode and constraint.
    pub penalties: &'a [[f32; MAX_PENALTIES]],
    /// What a fall costs for each step that it leaves undone, and for a quarter of the horizon more.
    pub fall: f32,
    /// Whether the midpoint rule may stand in for RK4 in a step without an event.
    pub midpoint: bool,
    /// Whether switching transitions may be taken without locating them exactly.
    pub defers: bool,
}

/// What all batches of a request share.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SamplingShape {
    /// The offsets that are tried.
    pub candidates: usize,
    /// The sets of parameters that each meets. Rollout `i` has candidate `i / draws` and set `i % draws`.
    pub draws: usize,
    /// The knots of an offset, which is linear between them and zero a `span` after the last.
    ///
    /// With none, the draw is the plain one of the path integral: there are no penalties and no
    /// falls, and each rollout meets the problem's noise. Its step number `j` then takes the words
    /// from `j ceil(U / 2)` on of the stream that has the rollout's number.
    pub knots: usize,
    /// The steps from one knot to the next.
    pub span: f32,
}

/// The rollouts from one state.
#[derive(Clone, Debug)]
pub struct RolloutBatch<Floats> {
    /// Where they start.
    pub state: [f32; MAX_STATES],
    /// Likewise.
    pub place: Place,
    /// The steps that they take.
    pub steps: usize,
    /// The seed of a plain draw.
    pub seed: u64,
    /// For each candidate and knot, each input's offset.
    pub offsets: Floats,
    /// For each draw, the model's parameters.
    pub parameters: Floats,
    /// The result. For each rollout: its cost, the index of the row at which it ends, and its state there.
    pub ends: Floats,
}

impl<Floats: Default> Default for RolloutBatch<Floats> {
    fn default() -> Self {
        let (place, offsets, parameters, ends) = Default::default();
        Self { state: [0.0; MAX_STATES], place, steps: 0, seed: 0, offsets, parameters, ends }
    }
}

/// The weight of knot number `knot` at `position`, counted in spans.
#[inline(always)]
pub fn hat<S: Scalar>(position: S, knot: f64) -> S {
    (1.0 - (position - knot).abs()).max(0.0)
}

/// The penalty per second at a point, and the least margin there to a fall.
#[inline(always)]
pub fn assess<M: Model<X, U>, S: Scalar, const X: usize, const U: usize>(
    model: &M::Over<S>,
    mode: usize,
    t: S,
    x: [S; X],
    u: [S; U],
    penalty: impl Fn(usize) -> S,
) -> (S, S) {
    let (mut cost, mut count, mut least) = (S::from(0.0), 0, S::from(1.0));
    M::constraints(model, mode, t, x, u, &mut |_, margin: S, exact| {
        if count < MAX_PENALTIES {
            let violation = if exact { margin } else { margin.min(0.0) };
            cost = (penalty(count) * violation).mul_add(violation, cost);
        }
        count += 1;
    });
    M::upright(model, mode, t, x, &mut |_, margin: S, _| least = least.min(margin));
    (cost, least)
}
