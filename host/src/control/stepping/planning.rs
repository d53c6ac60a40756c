//! How a model's patches are made on the planner thread.

use crate::control::patching::Planner;
use crate::control::planner_thread::{Planning, UpdateResult};
use crate::control::strategy::Strategy;
use crate::error::Result;
use crate::sample::{Backend, Sampler};
use crate::system::{BoundTask, Patch, Position};

/// Its sampler must have the strategy loaded.
pub(super) struct ModelPlanning(pub BoundTask, pub Strategy);

impl Planning for ModelPlanning {
    type State = Position;
    type Patch = Patch;
    type Sampler = Sampler;

    fn timing(&self) -> [usize; 3] {
        [self.1.window_and_lag().0, 0, usize::MAX]
    }

    fn sampler_on_cpu(&self) -> Result<Sampler> {
        let mut sampler = Sampler::new(&self.0, Backend::Cpu, 0)?;
        self.1.load(&mut sampler).map(|()| sampler)
    }

    fn begin(&self, sampler: &mut Sampler, seed: u64) -> impl FnMut(Position, usize) -> UpdateResult<Patch> {
        let mut planner = Planner::new(&self.0, &self.1, seed);
        move |seen, lag| {
            let is_sampled = planner.prepare_after(seen, lag);
            is_sampled
                .then(|| self.1.sample(sampler, &mut [&mut planner]).map(|()| planner.conclude().patch))
                .transpose()
        }
    }
}
