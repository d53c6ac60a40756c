//! What a robot's loop logs.

use super::{Rejection, Reply};
use crate::{DisarmCause, Status};

/// Something worth a line in the log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Note {
    /// The plan with this id has passed its checks.
    Ready(u32),
    /// A plan was rejected.
    Rejected(Rejection),
    /// The commands have changed to this status, which is not a normal one.
    Entered(Status),
    /// A host has appeared on the link, and has not seen the log so far.
    Attached,
    /// A run has begun.
    Armed,
    /// A run has been stopped.
    Stopped,
    /// The plan with this id has become the current one.
    Changed(u32),
    /// This many ticks have been missed since the boot.
    Missed(u32),
    /// A driven robot has gone limp by itself, or has refused to arm. It names the joint, if one is the cause.
    Disarmed(DisarmCause, Option<u8>),
}

impl Note {
    /// What `reply` is worth in the log.
    pub(super) fn of(reply: &Reply) -> Option<Self> {
        match *reply {
            Reply::Ready { plan } => Some(Self::Ready(plan)),
            Reply::Rejected { reason, .. } => Some(Self::Rejected(reason)),
            _ => None,
        }
    }

    /// Likewise a command's `status`, after one with the `last`, which is replaced.
    pub(super) fn of_change(last: &mut Status, status: Status) -> Option<Self> {
        let changed = core::mem::replace(last, status) != status;
        (changed && !matches!(status, Status::Feedback | Status::Patched)).then_some(Self::Entered(status))
    }
}
