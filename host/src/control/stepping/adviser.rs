//! The sampler of a controller that is stepped, on threads of its own.

use crate::control::patching::Pilot;
use crate::control::strategy::Strategy;
use crate::error::{Error, Result};
use crate::io::parallel;
use crate::sample::{Backend, Sampler};
use crate::system::{BoundTask, Patch, Position};
use rayon_core::ThreadPool;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};

/// A patch is aimed at most this many updates ahead.
const FURTHEST: usize = 4;

#[allow(clippy::large_enum_variant)] // Nearly all are updates.
enum Request {
    /// From this position, for this many steps later.
    Update(Position, usize),
    Restart(u64),
}

/// None if there was nothing to sample.
type Reply = Result<Option<Option<Patch>>>;

/// The threads, and the ways to them.
struct Worker {
    requests: Sender<Request>,
    replies: Receiver<Reply>,
    _pool: ThreadPool,
    /// The process that has them. The child of a `fork` has none.
    process: u32,
}

pub(super) struct Adviser {
    /// None from a `fork` until it is next needed.
    worker: Option<Worker>,
    /// What a new one needs.
    job: Arc<(BoundTask, Strategy)>,
    threads: Option<usize>,
    seed: u64,
    background: bool,
    /// The steps from one update to the next, and those that an update has lately taken.
    window: usize,
    lag: usize,
    /// The step of the last request, and whether its reply is still to come.
    asked: Option<usize>,
    waiting: bool,
}

fn ended() -> Error {
    Error::Failure("the sampler's thread has ended".into())
}

impl Worker {
    /// `sampler` must have the strategy loaded. Without one, it samples on the CPU.
    fn start(job: Arc<(BoundTask, Strategy)>, sampler: Option<Sampler>, threads: Option<usize>) -> Result<Self> {
        let ((requests, inbox), (outbox, replies)) = (channel(), channel());
        let pool = parallel::pool(threads, Default::default())?;
        let on_cpu = || {
            let mut sampler = Sampler::new(&job.0, Backend::Cpu, 0)?;
            job.1.load(&mut sampler).map(|()| sampler)
        };
        let mut sampler = sampler.map_or_else(|| pool.install(on_cpu), Ok)?;
        pool.spawn(move || {
            let (task, strategy) = &*job;
            let mut pilot = Pilot::new(task, strategy, 0);
            for request in inbox {
                match request {
                    Request::Restart(seed) => pilot = Pilot::new(task, strategy, seed),
                    Request::Update(seen, lag) if !pilot.prepare_after(seen, lag) => _ = outbox.send(Ok(None)),
                    Request::Update(..) => {
                        let sampled = strategy.sample(&mut sampler, &mut [&mut pilot]);
                        let _ = outbox.send(sampled.map(|()| Some(pilot.conclude().patch)));
                    }
                }
            }
        });
        Ok(Self { requests, replies, _pool: pool, process: std::process::id() })
    }
}

impl Drop for Adviser {
    fn drop(&mut self) {
        self.forget_if_forked();
    }
}

impl Adviser {
    /// `sampler` must have `strategy` loaded.
    pub fn new(
        task: BoundTask,
        strategy: Strategy,
        sampler: Sampler,
        threads: Option<usize>,
        background: bool,
    ) -> Result<Self> {
        let (window, job) = (strategy.window_and_lag().0, Arc::new((task, strategy)));
        let worker = Some(Worker::start(job.clone(), Some(sampler), threads)?);
        let lag = if background { window.div_ceil(2) } else { 0 };
        Ok(Self { worker, job, threads, seed: 0, background, window, lag, asked: None, waiting: false })
    }

    /// Lets go of a worker of the parent process. Its locks may be held for good, so it is not even dropped.
    fn forget_if_forked(&mut self) {
        if let Some(worker) = self.worker.take_if(|worker| worker.process != std::process::id()) {
            std::mem::forget(worker);
            self.waiting = false;
        }
    }

    /// The worker of this process. A new one samples on the CPU, since a Vulkan device does not outlast a `fork`.
    fn worker(&mut self) -> Result<&Worker> {
        self.forget_if_forked();
        let worker = match self.worker.take() {
            Some(worker) => worker,
            None => Worker::start(self.job.clone(), None, self.threads)
                .inspect(|worker| _ = worker.requests.send(Request::Restart(self.seed)))?,
        };
        Ok(self.worker.insert(worker))
    }

    pub fn restart(&mut self, seed: u64) {
        self.forget_if_forked();
        (self.asked, self.seed) = (None, seed);
        let Some(worker) = &self.worker else { return };
        if std::mem::take(&mut self.waiting) {
            let _ = worker.replies.recv();
        }
        let _ = worker.requests.send(Request::Restart(seed));
    }

    /// The patch that has become ready, if any. In the background, this never waits.
    pub fn advise(&mut self, seen: Position) -> Result<Option<Patch>> {
        let (since, mut ready) = (self.asked.map_or(usize::MAX, |asked| seen.step.wrapping_sub(asked)), None);
        if self.waiting {
            self.forget_if_forked();
        }
        if let Some(worker) = self.worker.as_ref().filter(|_| self.waiting) {
            let reply = match worker.replies.try_recv() {
                Err(TryRecvError::Empty) => return Ok(None),
                reply => reply.unwrap_or_else(|_| Err(ended())),
            };
            self.waiting = false;
            if let Some(patch) = reply? {
                (ready, self.lag) = (patch, since.max(self.lag - 1).clamp(1, FURTHEST * self.window));
            }
        }
        if since < self.window {
            return Ok(ready);
        }
        let (request, background) = (Request::Update(seen, self.lag), self.background);
        let worker = self.worker()?;
        worker.requests.send(request).map_err(|_| ended())?;
        let reply = if background { Ok(Some(ready)) } else { worker.replies.recv().map_err(|_| ended())? };
        (self.asked, self.waiting) = (Some(seen.step), background);
        reply.map(Option::flatten)
    }
}
