//! The robot's loop: messages and measurements in, replies and commands out.

use super::{Rejection, Reply, Request, Solving, VERSION, fingerprint, plan_id};
use crate::ilqr::Bookmark;
use crate::place::Place;
use crate::{Command, Controller, Counts, Knot, Measurement, Model, Patch, Progress, Ramp, Setup, Solver, Status};
use core::ops::Range;

/// What the plan memory holds.
#[allow(clippy::large_enum_variant)] // There is no heap to box it on, and only one of it.
enum Store<M, const X: usize, const U: usize> {
    Empty,
    Uploading { plan: u32, words: usize, received: usize },
    Whole(Held<M, X, U>),
}

/// A plan that has passed its checks.
struct Held<M, const X: usize, const U: usize> {
    plan: u32,
    setup: Setup<M, X, U>,
    /// Where in the memory its rows are.
    rows: Range<usize>,
    bookmark: Option<Bookmark<f32>>,
}

type Iterate<M, const X: usize, const U: usize> =
    fn(&mut Held<M, X, U>, &mut [f32], &mut [Knot<f32, X, U>]) -> Result<(), Rejection>;

/// Holds one plan, runs it, and answers the host. It owns no storage, clock or port.
///
/// Until a run of a whole, checked plan has been started, every command is zero.
pub struct Robot<'a, M, const X: usize, const U: usize> {
    memory: &'a mut [f32],
    store: Store<M, X, U>,
    run: Option<(u32, Controller<X, U>)>,
    workspace: &'a mut [Knot<f32, X, U>],
    /// A pointer, so that the linker drops the solver from firmware that has no workspace.
    iterate: Option<Iterate<M, X, U>>,
}

impl<'a, M: Model<X, U>, const X: usize, const U: usize> Robot<'a, M, X, U> {
    /// A robot with no plan, which will keep one in `memory`.
    pub fn new(memory: &'a mut [f32]) -> Self {
        Self { memory, store: Store::Empty, run: None, workspace: &mut [], iterate: None }
    }

    /// Lets the robot solve problems with fewer steps than `workspace` has knots.
    pub fn enable_solver(&mut self, workspace: &'a mut [Knot<f32, X, U>]) {
        self.workspace = workspace;
        self.iterate = Some(Held::iterate);
    }

    /// Starts the plan from its first step, as the run numbered `run`; false if there is no plan.
    /// Patches for other runs are ignored.
    pub fn start(&mut self, run: u32) -> bool {
        self.run = match &self.store {
            Store::Whole(held) if !held.setup.segments.is_empty() => Some((run, held.setup.controller(held.plan))),
            _ => None,
        };
        self.run.is_some()
    }

    /// What has happened in this run.
    pub fn counts(&self) -> Counts {
        self.run.as_ref().map(|(_, controller)| controller.counts()).unwrap_or_default()
    }

    /// One control tick. The work is bounded.
    pub fn tick(&mut self, measurement: &Measurement<X>) -> Command<U> {
        match (&self.store, &mut self.run) {
            (Store::Whole(Held { setup, rows, .. }), Some((_, controller))) => {
                controller.tick(&setup.problem, &setup.policy(&self.memory[rows.clone()]), measurement)
            }
            (Store::Whole(held), None) => Command::safe(&held.setup.problem, measurement.mode.into(), Status::Idle),
            _ => Command { input: [0.0; U], status: Status::Idle },
        }
    }

    /// The telemetry to send after a tick that gave `command`, if any is due.
    pub fn telemetry(&self, command: &Command<U>) -> Option<Reply> {
        let (Store::Whole(held), Some((run, controller))) = (&self.store, &self.run) else { return None };
        let step = controller.step().wrapping_sub(1);
        let running = matches!(command.status, Status::Feedback | Status::Patched | Status::OffPlan);
        let (plan, run, Place { segment, clock, time, stage }) = (held.plan, *run, controller.last_place());
        (running && step.checked_rem(held.setup.period) == Some(0)).then(|| {
            let (segment, state) = (segment as u32, controller.state().iter().copied().collect());
            match held.setup.policy(&[]).is_endless() {
                true => Reply::Stride { plan, run, step, segment, clock, time, stage, state },
                false => Reply::Telemetry { plan, run, step, segment, state },
            }
        })
    }

    /// Acts on a message from the host, and returns the answer to send. Any message may come
    /// twice or out of order. The last chunk of an upload and a solver iteration take longer
    /// than a tick, but neither can happen during a run.
    pub fn handle(&mut self, request: &Request) -> Option<Reply> {
        match *request {
            Request::Hello => Some(self.welcome()),
            Request::Begin { plan, model, words } => Some(self.begin(plan, model, words as usize)),
            Request::Chunk { plan, offset, ref words } => Some(self.chunk(plan, offset as usize, words)),
            Request::Patch { plan, .. } | Request::Ramp { plan, .. } | Request::Solve { plan, .. }
                if self.plan() != Some(plan) =>
            {
                Some(self.welcome())
            }
            Request::Patch { plan, run, first_step, steps, segment, ref offset } => {
                let (_, controller) = self.run.as_mut().filter(|(current, _)| *current == run)?;
                let offset = offset.as_slice().try_into().ok()?;
                // A refused patch needs no answer: the next one replaces it.
                let _ = controller.offer(Patch { plan, first_step, steps, segment, offset });
                None
            }
            Request::Ramp { plan, run, first_step, steps, stage, crossing, ref from, ref to } => {
                let (_, controller) = self.run.as_mut().filter(|(current, _)| *current == run)?;
                let (from, to) = (from.as_slice().try_into().ok()?, to.as_slice().try_into().ok()?);
                let _ = controller.offer_ramp(Ramp { plan, first_step, steps, stage, crossing, from, to });
                None
            }
            Request::Solve { plan, done } => {
                Some(self.solve(done).unwrap_or_else(|reason| Reply::Rejected { plan, reason }))
            }
            Request::Rig { .. } => None,
        }
    }

    fn plan(&self) -> Option<u32> {
        if let Store::Whole(held) = &self.store { Some(held.plan) } else { None }
    }

    fn welcome(&self) -> Reply {
        Reply::Welcome {
            version: VERSION,
            model: fingerprint::<M, X, U>(),
            capacity: self.memory.len() as u32,
            plan: self.plan(),
        }
    }

    /// How far the robot is with the plan named `asked`.
    fn progress(&self, asked: u32) -> Option<Reply> {
        match self.store {
            Store::Uploading { plan, received, .. } if plan == asked => {
                Some(Reply::Received { plan, words: received as u32 })
            }
            Store::Whole(Held { plan, .. }) if plan == asked => Some(Reply::Ready { plan }),
            _ => None,
        }
    }

    fn begin(&mut self, plan: u32, model: u32, words: usize) -> Reply {
        if model != fingerprint::<M, X, U>() {
            return Reply::Rejected { plan, reason: Rejection::OtherModel };
        }
        if words > self.memory.len() {
            return Reply::Rejected { plan, reason: Rejection::TooLarge };
        }
        self.progress(plan).unwrap_or_else(|| {
            (self.store, self.run) = (Store::Uploading { plan, words, received: 0 }, None);
            Reply::Received { plan, words: 0 }
        })
    }

    fn chunk(&mut self, named: u32, offset: usize, chunk: &[f32]) -> Reply {
        if let Store::Uploading { plan, words, ref mut received } = self.store
            && (plan, offset) == (named, *received)
            && chunk.len() <= words - offset
        {
            self.memory[offset..][..chunk.len()].copy_from_slice(chunk);
            *received += chunk.len();
            if *received == words
                && let Err(reason) = self.commit(plan, words)
            {
                self.store = Store::Empty;
                return Reply::Rejected { plan, reason };
            }
        }
        self.progress(named).unwrap_or_else(|| self.welcome())
    }

    fn commit(&mut self, plan: u32, words: usize) -> Result<(), Rejection> {
        let image = &self.memory[..words];
        if plan_id(image) != plan {
            return Err(Rejection::Checksum);
        }
        let (setup, rows) = Setup::read(image).map_err(|_| Rejection::Invalid)?;
        self.store = Store::Whole(Held { plan, setup, rows: words - rows.len()..words, bookmark: None });
        Ok(())
    }

    fn solve(&mut self, done: u32) -> Result<Reply, Rejection> {
        let iterate = self.iterate.ok_or(Rejection::NoSolver)?;
        let Store::Whole(held) = &mut self.store else { return Err(Rejection::Invalid) };
        if held.setup.segments.is_empty() && held.bookmark.map_or(0, |bookmark| bookmark.iterations) == done as usize {
            iterate(held, self.memory, self.workspace)?;
        }
        let bookmark = held.bookmark.ok_or(Rejection::Invalid)?;
        let state = if held.setup.segments.is_empty() { Solving::Working } else { Solving::Solved };
        Ok(Reply::Solver { done: bookmark.iterations as u32, cost: bookmark.cost, state })
    }
}

impl<M: Model<X, U>, const X: usize, const U: usize> Held<M, X, U> {
    /// One iteration of H-iLQR from a zero guess. The last one writes the policy into `memory`.
    fn iterate(&mut self, memory: &mut [f32], workspace: &mut [Knot<f32, X, U>]) -> Result<(), Rejection> {
        let Setup { problem, segments, .. } = &mut self.setup;
        let knots = workspace.get_mut(..=problem.steps).ok_or(Rejection::TooLarge)?;
        let mut solver = match self.bookmark {
            Some(bookmark) => Solver::resume(problem, knots, bookmark),
            None => {
                knots.fill(Knot::default());
                Solver::new(problem, knots).map_err(|_| Rejection::Unsolvable)?
            }
        };
        let progress = solver.iterate().map_err(|_| Rejection::Unsolvable)?;
        if progress != Progress::Working {
            let (count, words) = solver.table_size();
            let rows = memory.get_mut(..words).ok_or(Rejection::TooLarge)?;
            segments.resize_default(count).map_err(|_| Rejection::TooLarge)?;
            solver.tabulate(segments, rows);
            self.rows = 0..words;
        }
        self.bookmark = Some(solver.bookmark());
        Ok(())
    }
}
