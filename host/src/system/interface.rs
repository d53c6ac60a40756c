//! What the rest of the host may ask of a model, with states and inputs as slices.

use super::descent::{IlqrResult, Start};
use super::episode::{Episode, Machine};
use super::nominal_path::NominalEvent;
use super::patch::Position;
use super::regulator::Regulator;
use super::shoot::{ShootingSolver, Timing};
use super::simd::{Evaluator, Kernel};
use super::trajectory::Steps;
use crate::error::Result;
use hpi_core::shooting::GuessQuality;
use hpi_core::{Policy, PolicyError, Shape, SolveError};
use hpi_firmware_sim::Board;

/// Which of a model's lists of constraints is meant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scope {
    /// Along the path in this mode.
    Path(usize),
    /// Not to have fallen, in this mode.
    Upright(usize),
    /// At this transition.
    Event(usize),
}

/// One constraint at one point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Margin {
    pub name: &'static str,
    /// It must not be negative, or if `exact` must be zero.
    pub value: f64,
    pub exact: bool,
}

impl Margin {
    /// Negative if it holds with room to spare.
    pub fn violation(&self) -> f64 {
        if self.exact { self.value.abs() } else { -self.value }
    }
}

/// A model bound to a scenario.
pub(crate) trait System: Send + Sync {
    /// H-iLQR.
    fn solve(&self, start: Start<'_>, iterations: usize) -> Result<IlqrResult, SolveError>;
    /// Lends `work` a solve by multiple shooting from `steps`.
    fn shoot(
        &self,
        steps: &Steps,
        timing: Timing<'_>,
        guess_quality: GuessQuality,
        work: &mut dyn FnMut(&mut dyn ShootingSolver),
    ) -> Result<(), SolveError>;
    /// One step of the model in `f64`; returns its events.
    fn step(&self, step: usize, mode: &mut usize, state: &mut [f64], input: &[f64]) -> Vec<NominalEvent>;
    fn flow(&self, mode: usize, time: f64, state: &[f64], input: &[f64]) -> Vec<f64>;
    /// The derivatives of a step by the state and by the input, each by columns.
    fn linearize(&self, step: usize, mode: usize, state: &[f64], input: &[f64]) -> [Vec<f64>; 2];
    /// The state after `seconds` in `mode`, through any guard.
    fn propagate(&self, mode: usize, time: f64, state: &[f64], input: &[f64], seconds: f64) -> Vec<f64>;
    /// The guard that does not depend on the input.
    fn guard(&self, transition: usize, time: f64, state: &[f64]) -> f64;
    /// The guard that the step heeds.
    fn guard_under(&self, transition: usize, time: f64, state: &[f64], input: &[f64]) -> f64;
    fn margins(&self, scope: Scope, time: f64, state: &[f64], input: &[f64]) -> Vec<Margin>;
    /// What a step costs without noise, and without a reference that moves.
    fn running_cost(&self, mode: usize, time: f64, state: &[f64], input: &[f64]) -> f64;
    fn reset(&self, transition: usize, time: f64, state: &[f64]) -> Vec<f64>;
    /// The state after a push, if the model has one.
    fn push(&self, mode: usize, state: &[f64], impulse: f64) -> Option<Vec<f64>>;
    fn output(&self, mode: usize, state: &[f64]) -> Vec<f64>;
    /// The plant's picture.
    fn sketch(&self, mode: usize, time: f64, state: &[f64]) -> Vec<Shape>;

    /// Compiles now what the CPU will need for plain rollouts, or for those over a receding horizon.
    fn prepare_sampler(&self, is_plain: bool);
    fn kernel(&self) -> &dyn Kernel;
    fn shader(&self) -> hpi_gpu::Shader;
    fn evaluator(&self) -> &dyn Evaluator;
    fn lookahead_shader(&self) -> hpi_gpu::LookaheadShader;
    /// The operations in a step.
    fn operations(&self) -> usize;
    fn validate(&self, policy: &Policy<'_>) -> Result<(), PolicyError>;
    /// Moves `position` one step on without noise, under the policy plus `offset`.
    fn predict(&self, policy: &Policy<'_>, offset: &[f32], position: &mut Position);

    /// The plant by itself.
    fn machine(&self, seed: u64, keep_path: bool) -> Box<dyn Machine + '_>;
    /// The plant under the on-robot controller.
    fn episode<'a>(&'a self, policy: Policy<'a>, seed: u64, keep_path: bool) -> Box<dyn Episode + 'a>;
    /// That controller by itself.
    fn regulator(&self) -> Box<dyn Regulator>;
    /// The plan as a robot stores it; none if it has too many segments.
    fn image(&self, policy: &Policy<'_>, period: usize) -> Option<Vec<f32>>;
    /// Lends `work` a native board with room for `words` of plan, on the rig's clock unless it is `timed`.
    fn with_native_board(
        &self,
        words: usize,
        timed: bool,
        work: &mut dyn FnMut(&mut dyn Board) -> Result<()>,
    ) -> Result<()>;
    /// The bytes that a controller with its setup, and a runtime, take on this host, and so at most on a chip.
    fn robot_sizes(&self) -> [usize; 2];
}
