//! Getting a plan onto a board: handshake, upload, and H-iLQR on the board itself.

use crate::error::{Error, Result};
use crate::io::progress;
use crate::system::BoundTask;
use hpi_core::link::{ANY_ROBOT, CHUNK_WORDS, Rejection, Reply, Request, Solving, VERSION, plan_id};

/// A link over which a board is asked things.
pub(super) trait Requester {
    /// Repeats `request` until a reply comes that `accept` makes something of; none if none does.
    fn ask<T>(&mut self, request: &Request, accept: impl Fn(Reply) -> Option<T>) -> Result<Option<T>>;

    /// The board's clock ticks on the last request, if it tells.
    fn message_clock(&self) -> u32 {
        0
    }
}

/// What a plan is for.
#[derive(Clone, Copy)]
pub(super) enum Target<'a> {
    Model(&'a BoundTask),
    /// A robot to drive, by its name and its fingerprint.
    Driven(&'a str, u32),
}

impl Target<'_> {
    pub fn fingerprint(self) -> u32 {
        match self {
            Self::Model(task) => task.model.fingerprint,
            Self::Driven(_, fingerprint) => fingerprint,
        }
    }
}

/// Makes the board hold `image`; false if the link lets too little through.
pub(super) fn upload(wire: &mut impl Requester, target: Target<'_>, image: &[f32]) -> Result<bool> {
    let (id, model, is_driven) = (plan_id(image), target.fingerprint(), matches!(target, Target::Driven(..)));
    let welcome = |reply| match reply {
        // A plan in flash needs no room.
        Reply::Welcome { version, model, plan, .. } if plan == Some(id) => Some((version, model, usize::MAX)),
        Reply::Welcome { version, model, capacity, .. } => Some((version, model, capacity as usize)),
        _ => None,
    };
    match wire.ask(&Request::Hello, welcome)? {
        None => return Ok(false),
        Some((version, ..)) if version != VERSION => {
            return Err(Error::Failure(format!(
                "the board speaks protocol {version} and this hpi speaks {VERSION}; flash the image from `firmware`"
            )));
        }
        Some((_, theirs, _)) if theirs != model && !(is_driven && theirs == ANY_ROBOT) => {
            let what = match target {
                Target::Model(task) => format!("the model {:?}", task.model.name),
                Target::Driven(name, _) => format!("driving {name:?}, with these names of joints and feet"),
            };
            return Err(Error::Input(format!(
                "the board's firmware is not for {what}; flash the image from `firmware`"
            )));
        }
        Some((.., capacity)) if capacity < image.len() => {
            let (needed, room) = ((4 * image.len()).div_ceil(1024), 4 * capacity / 1024);
            let remedy =
                if is_driven { "flash the image from `firmware`" } else { "use a larger dt or a shorter duration" };
            return Err(Error::Input(format!(
                "the plan takes {needed} KiB and the board has room for {room}; {remedy}"
            )));
        }
        Some(_) => {}
    }

    let refusal = |reason| match reason {
        Rejection::Invalid if is_driven => Error::Failure(format!(
            "{reason}; if the board's firmware is older or for fewer joints, flash the image from `firmware`"
        )),
        Rejection::Invalid if matches!(target, Target::Model(task) if task.scenario.gait.is_some()) => Error::Failure(
            format!("{reason}; if the board's firmware is older than gaits, flash the image from `firmware`"),
        ),
        _ => Error::failure(reason),
    };
    let bar = progress::bar("uploading the plan", image.len());
    let (mut request, mut past) = (Request::Begin { plan: id, model, words: image.len() as u32 }, None);
    loop {
        let progress = |reply| match reply {
            Reply::Received { plan, words } if plan == id && Some(words as usize) > past => Some(Ok(words as usize)),
            Reply::Ready { plan } if plan == id => Some(Ok(image.len())),
            Reply::Rejected { plan, reason } if plan == id => Some(Err(reason)),
            _ => None,
        };
        let Some(received) = wire.ask(&request, progress)?.transpose().map_err(refusal)? else {
            return Ok(false);
        };
        if received >= image.len() {
            return Ok(true);
        }
        bar.set_position(received as u64);
        let words = image[received..].iter().copied().take(CHUNK_WORDS).collect();
        (request, past) = (Request::Chunk { plan: id, offset: received as u32, words }, Some(received));
    }
}

/// What H-iLQR did on the board.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BoardSolve {
    pub cost: f64,
    pub iterations: u32,
    /// The board's clock ticks in all, and in the longest iteration.
    pub clock: u64,
    pub clock_max: u32,
}

/// Has the board iterate on the problem that it holds until it has a policy.
pub(super) fn solve(wire: &mut impl Requester, task: &BoundTask, plan: u32) -> Result<BoardSolve> {
    let mut solve = BoardSolve::default();
    while (solve.iterations as usize) < task.scenario.iterations {
        let report = |reply| match reply {
            Reply::Solver { done, cost, state } if done > solve.iterations => Some(Ok((done, cost, state))),
            Reply::Rejected { reason, .. } => Some(Err(reason)),
            _ => None,
        };
        let reply = wire.ask(&Request::Solve { plan, done: solve.iterations }, report)?;
        let (done, cost, state) =
            reply.ok_or(hpi_firmware_sim::BoardError::Silent)?.map_err(|reason| match reason {
                Rejection::TooLarge => {
                    Error::Input(format!("{reason} (to be solved there, {} steps are too many)", task.scenario.steps))
                }
                _ => Error::failure(reason),
            })?;
        let (clock, clock_max) =
            (solve.clock + u64::from(wire.message_clock()), solve.clock_max.max(wire.message_clock()));
        solve = BoardSolve { cost: cost.into(), iterations: done, clock, clock_max };
        if state == Solving::Solved {
            return Ok(solve);
        }
    }
    Err(Error::Failure(format!("H-iLQR on the board did not converge: {}", hpi_core::SolveError::Budget)))
}
