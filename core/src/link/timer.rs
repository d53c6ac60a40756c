//! The control loop on a timer. The link gets the time that the ticks leave.

use super::supervisor::{Supervised, Supervisor};
use super::{MAX_FRAME, Note, Reply};
use embedded_io::{Read, ReadReady, Write, WriteReady};

/// The seconds that the longest piece of work on the link is taken to need, until a longer one is seen.
const JOB: f32 = 300e-6;
/// Missed ticks are logged at most once in this many ticks.
const QUIET_TICKS: u32 = 128;

/// What the loop needs of a chip. hpi has one for the STM32F405.
pub trait Platform {
    /// The port to the host. It is used only when it says that it is ready.
    type Link: Read + ReadReady + Write + WriteReady;

    /// That port.
    fn link(&mut self) -> &mut Self::Link;
    /// Makes the timer expire every `period` seconds, from now.
    fn start_timer(&mut self, period: f32);
    /// How often it has expired since, and the share of a period that has passed since the last time.
    fn timer(&mut self) -> (u32, f32);
    /// Waits until the timer has expired more than `expiries` times, or a byte has come. It may return sooner.
    fn wait(&mut self, expiries: u32);
    /// Called after each tick, and never else.
    fn feed_watchdog(&mut self) {}
    /// Logs something.
    fn note(&mut self, _note: Note) {}
    /// The next bytes of the log, which go to the host as a [`Reply::Log`].
    fn take_log(&mut self) -> heapless::Vec<u8, 64> {
        heapless::Vec::new()
    }
}

#[derive(Default)]
pub(super) struct Schedule {
    /// That of the timer; zero before it is started.
    period: f32,
    /// The expiry at which the next tick is due.
    due: u32,
    /// The seconds of the longest piece of work on the link.
    longest_job: f32,
    /// Whether the last period left no time for any.
    starved: bool,
    /// The missed ticks that have been logged, and the tick at which.
    logged: (u32, u32),
}

impl Schedule {
    /// The seconds since the present tick was due, at this reading of the timer.
    fn since(&self, (expiries, share): (u32, f32)) -> f32 {
        (expiries.wrapping_sub(self.due.wrapping_sub(1)) as f32 + share) * self.period
    }

    /// Begins a period. False if its tick would be a whole period late, and has been dropped.
    pub fn begin(&mut self, supervisor: &mut Supervisor<impl Supervised>, platform: &mut impl Platform) -> bool {
        let period = supervisor.period();
        if self.period != period {
            platform.start_timer(period);
            (self.period, self.due) = (period, 0);
        }
        let (own, (expiries, share)) = (self.due, platform.timer());
        self.due = own.wrapping_add(1);
        match expiries == own {
            true => supervisor.vitals.latest_start = supervisor.vitals.latest_start.max(share * period),
            false => supervisor.miss_tick(),
        }
        expiries == own
    }

    /// For the moment at which the actuators have the tick's command.
    pub fn commanded(&self, supervisor: &mut Supervisor<impl Supervised>, platform: &mut impl Platform) {
        supervisor.vitals.latest_command = supervisor.vitals.latest_command.max(self.since(platform.timer()));
        platform.feed_watchdog();
    }

    /// Serves the link until the next tick is due. A stop that comes meanwhile is passed to `halt` at once.
    pub fn finish<R: Supervised>(
        &mut self,
        supervisor: &mut Supervisor<R>,
        platform: &mut impl Platform,
        halt: &mut dyn FnMut(&R),
    ) {
        let (own, period) = (self.due.wrapping_sub(1), self.period);
        let mut forced = core::mem::replace(&mut self.starved, true);
        loop {
            let (now, room) = (platform.timer(), self.longest_job.max(JOB).min(0.5 * period));
            if core::mem::take(&mut forced) || self.since(now) + room < period {
                self.starved = false;
                if self.serve(supervisor, platform, halt) {
                    self.longest_job = self.longest_job.max(self.since(platform.timer()) - self.since(now));
                    continue;
                }
            }
            if now.0 != own {
                return;
            }
            platform.wait(own);
        }
    }

    /// One piece of work on the link: a line of the log or a frame, and some bytes out. False if there is none left.
    pub fn serve<R: Supervised>(
        &mut self,
        supervisor: &mut Supervisor<R>,
        platform: &mut impl Platform,
        halt: &mut dyn FnMut(&R),
    ) -> bool {
        let (armed, mut byte, mut worked) = (supervisor.robot.run().is_some(), [0], false);
        for _ in 0..MAX_FRAME {
            let link = platform.link();
            if !(link.read_ready().unwrap_or(false) && link.read(&mut byte).is_ok_and(|count| count == 1)) {
                break;
            }
            supervisor.receive(byte[0]);
            // The zero that begins a frame does not end the piece.
            if core::mem::replace(&mut worked, true) && byte == [0] {
                break;
            }
        }
        if armed && supervisor.robot.run().is_none() {
            halt(&supervisor.robot);
        }

        let ((logged, at), missed, ticks) = (self.logged, supervisor.vitals.missed_ticks, supervisor.vitals.ticks);
        if missed != logged
            && (logged == 0 || ticks.wrapping_sub(at) >= QUIET_TICKS)
            && supervisor.notes.push_back(Note::Missed(missed)).is_ok()
        {
            self.logged = (missed, ticks);
        }
        if let Some(note) = supervisor.notes.pop_front() {
            platform.note(note);
            worked = true;
        }
        // The log waits for an idle line, so that it neither delays telemetry nor is dropped.
        if supervisor.outbox.is_empty() {
            Some(platform.take_log())
                .filter(|bytes| !bytes.is_empty())
                .inspect(|bytes| supervisor.send(&Reply::Log(bytes.clone())));
            worked |= !supervisor.outbox.is_empty();
        }

        for _ in 0..MAX_FRAME / 4 {
            let (link, (queued, _)) = (platform.link(), supervisor.outbox.as_slices());
            if queued.is_empty() || !link.write_ready().unwrap_or(false) {
                break;
            }
            // What a broken port does not take is lost, like any frame.
            let written = link.write(queued).unwrap_or(queued.len());
            (0..written).for_each(|_| _ = supervisor.outbox.pop_front());
        }
        worked || !supervisor.outbox.is_empty()
    }
}
