//! What a model's robot does with a test rig's orders, on the rig's clock or on its own.

use super::message::padded;
use super::{Order, Outcome, Vitals};
use crate::{Command, Measurement};

/// A robot whose plant is at the end of a wire.
pub(super) trait ModelRig<const X: usize, const U: usize> {
    /// The model's states and inputs.
    fn sizes(&self) -> [usize; 2];
    /// The command after this measurement, and the ticks of the board's clock that it took.
    fn tick(&mut self, measurement: Measurement<X>) -> (Command<U>, u32);
    fn start(&mut self, run: u32);
    /// An [`Outcome::Report`].
    fn report(&mut self) -> Outcome;
    /// Only a robot on its own clock has them.
    fn vitals(&self) -> Option<Vitals> {
        None
    }
}

#[inline(always)]
pub(super) fn obey<const X: usize, const U: usize>(order: Order, rig: &mut impl ModelRig<X, U>) -> Outcome {
    match order {
        Order::Sense { values, mode, events } => {
            // A measurement of the wrong length is a fault like any other.
            let [states, inputs] = rig.sizes();
            let values = padded(&values, states).unwrap_or([f32::NAN; X]);
            let (Command { input, status }, clock) = rig.tick(Measurement { values, mode, events });
            Outcome::Command { input: input[..inputs].iter().copied().collect(), status, clock }
        }
        Order::Start(run) => {
            rig.start(run);
            Outcome::Done
        }
        Order::Report => rig.report(),
        Order::Vitals => rig.vitals().map_or(Outcome::Done, Outcome::Vitals),
        _ => Outcome::Done,
    }
}
