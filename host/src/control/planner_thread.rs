//! The sampler of a controller that is stepped, on threads of its own.

use super::options::Stepping;
use crate::error::{Error, Result};
use crate::io::parallel;
use hpi_core::backend::derive_seed;
use rayon_core::ThreadPool;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};

/// A patch is aimed at most this many updates ahead.
const FURTHEST: usize = 4;

/// What an update has come to: nothing to sample, no patch, or a patch.
pub(crate) type UpdateResult<P> = Result<Option<Option<P>>>;

/// How one kind of robot gets its patches.
pub(crate) trait Planning: Send + Sync + 'static {
    /// Where the robot is.
    type State: Send;
    type Patch: Send;
    type Sampler: Send;

    /// The steps from one update to the next, from a measurement to its patch in line, and the most of those.
    fn timing(&self) -> [usize; 3];
    fn sampler_on_cpu(&self) -> Result<Self::Sampler>;
    /// What makes the updates of one run, each from a state and for a number of steps later.
    fn begin(
        &self,
        sampler: &mut Self::Sampler,
        seed: u64,
    ) -> impl FnMut(Self::State, usize) -> UpdateResult<Self::Patch>;
}

enum Request<S> {
    /// From this state, for this many steps later.
    Update(S, usize),
    Restart(u64),
}

/// The threads, and the ways to them.
struct Worker<P: Planning> {
    requests: Sender<Request<P::State>>,
    replies: Receiver<UpdateResult<P::Patch>>,
    _pool: ThreadPool,
    /// The process that has them. The child of a `fork` has none.
    process: u32,
}

pub(crate) struct PlannerThread<P: Planning> {
    /// None from a `fork` until it is next needed.
    worker: Option<Worker<P>>,
    /// What a new one needs.
    planning: Arc<P>,
    threads: Option<usize>,
    /// Each run's seed follows from this and from the runs before it.
    seed: u64,
    runs: u64,
    background: bool,
    /// The steps that an update has lately taken.
    lag: usize,
    /// The step of the last request, and whether its reply is still to come.
    asked: Option<usize>,
    waiting: bool,
}

fn ended() -> Error {
    Error::Failure("the sampler's thread has ended".into())
}

impl<P: Planning> Worker<P> {
    /// Without a `sampler`, it samples on the CPU.
    fn start(planning: Arc<P>, sampler: Option<P::Sampler>, threads: Option<usize>, mut seed: u64) -> Result<Self> {
        let ((requests, inbox), (outbox, replies)) = (channel(), channel());
        let pool = parallel::pool(threads, Default::default())?;
        let mut sampler = sampler.map_or_else(|| pool.install(|| planning.sampler_on_cpu()), Ok)?;
        pool.spawn(move || {
            loop {
                let mut update = planning.begin(&mut sampler, seed);
                seed = loop {
                    match inbox.recv() {
                        Ok(Request::Update(seen, lag)) => _ = outbox.send(update(seen, lag)),
                        Ok(Request::Restart(seed)) => break seed,
                        Err(_) => return,
                    }
                };
            }
        });
        Ok(Self { requests, replies, _pool: pool, process: std::process::id() })
    }
}

impl<P: Planning> Drop for PlannerThread<P> {
    fn drop(&mut self) {
        self.forget_if_forked();
    }
}

impl<P: Planning> PlannerThread<P> {
    /// It needs a [`restart`](Self::restart) before its first run.
    pub fn new(planning: P, sampler: P::Sampler, stepping: &Stepping) -> Result<Self> {
        let &Stepping { threads, seed, background, .. } = stepping;
        let ([window, lag, _], planning) = (planning.timing(), Arc::new(planning));
        let worker = Some(Worker::start(planning.clone(), Some(sampler), threads, 0)?);
        let lag = if background { lag.max(window.div_ceil(2)) } else { lag };
        Ok(Self { worker, planning, threads, seed, runs: 0, background, lag, asked: None, waiting: false })
    }

    pub fn planning(&self) -> &P {
        &self.planning
    }

    /// The steps from a state to its patch.
    pub fn lag(&self) -> usize {
        self.lag
    }

    fn seed_of_run(&self) -> u64 {
        derive_seed(self.seed, self.runs.saturating_sub(1))
    }

    /// Lets go of a worker of the parent process. Its locks may be held for good, so it is not even dropped.
    fn forget_if_forked(&mut self) {
        if let Some(worker) = self.worker.take_if(|worker| worker.process != std::process::id()) {
            std::mem::forget(worker);
            self.waiting = false;
        }
    }

    /// The worker of this process. A new one samples on the CPU, since a Vulkan device does not outlast a `fork`.
    fn worker(&mut self) -> Result<&Worker<P>> {
        self.forget_if_forked();
        let worker = match self.worker.take() {
            Some(worker) => worker,
            None => Worker::start(self.planning.clone(), None, self.threads, self.seed_of_run())?,
        };
        Ok(self.worker.insert(worker))
    }

    /// The next run draws other samples.
    pub fn restart(&mut self) {
        self.forget_if_forked();
        (self.asked, self.runs) = (None, self.runs + 1);
        let Some(worker) = &self.worker else { return };
        if std::mem::take(&mut self.waiting) {
            let _ = worker.replies.recv();
        }
        let _ = worker.requests.send(Request::Restart(self.seed_of_run()));
    }

    fn since_asked(&self, step: usize) -> usize {
        self.asked.map_or(usize::MAX, |asked| step.wrapping_sub(asked))
    }

    /// The patch that has become ready in the background before `step`, if any. This never waits.
    pub fn poll(&mut self, step: usize) -> Result<Option<P::Patch>> {
        if self.waiting {
            self.forget_if_forked();
        }
        let Some(worker) = self.worker.as_ref().filter(|_| self.waiting) else { return Ok(None) };
        let reply = match worker.replies.try_recv() {
            Err(TryRecvError::Empty) => return Ok(None),
            reply => reply.unwrap_or_else(|_| Err(ended())),
        };
        self.waiting = false;
        let (Some(patch), [window, _, longest]) = (reply?, self.planning.timing()) else { return Ok(None) };
        self.lag = self.since_asked(step).max(self.lag - 1).min(longest).clamp(1, FURTHEST * window);
        Ok(patch)
    }

    /// Begins an update at `step`, if one is due and there is a `state` for it. In line, this waits for its patch.
    pub fn ask(&mut self, step: usize, state: impl FnOnce() -> Option<P::State>) -> Result<Option<P::Patch>> {
        let is_due = !self.waiting && self.since_asked(step) >= self.planning.timing()[0];
        let Some(state) = is_due.then(state).flatten() else { return Ok(None) };
        let (request, background) = (Request::Update(state, self.lag), self.background);
        let worker = self.worker()?;
        worker.requests.send(request).map_err(|_| ended())?;
        let reply = if background { Ok(None) } else { worker.replies.recv().map_err(|_| ended())? };
        (self.asked, self.waiting) = (Some(step), background);
        reply.map(Option::flatten)
    }
}
