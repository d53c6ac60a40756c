//! Counts a gait's cycles, and tells when they have stopped.

use crate::scenario::Scenario;
use hpi_core::Transition;

/// A gait has ended, and counts as fallen, if no cycle ends for this many periods. One that takes
/// under the inverse is mere chatter, and does not count.
const STALL: f64 = 3.0;

#[derive(Clone, Debug)]
pub(super) struct Cycles {
    events: Vec<usize>,
    /// The index of the event that is due.
    due: usize,
    done: u64,
    /// In steps: the period, the time since the last cycle that counted, and that since the last of any.
    period: f64,
    waited: f64,
    lasted: f64,
}

impl Cycles {
    pub fn new(scenario: &Scenario, transitions: &[Transition]) -> Option<Self> {
        let gait = scenario.gait.as_ref()?;
        let due = gait.events.iter().position(|&event| transitions[event].from == scenario.start_mode).unwrap_or(0);
        let period = gait.found_period.unwrap_or(gait.period[1]) / scenario.dt;
        Some(Self { events: gait.events.clone(), due, done: 0, period, waited: 0.0, lasted: period })
    }

    /// Takes a step with these events, and says so if the gait has stopped.
    pub fn step(&mut self, events: impl Iterator<Item = usize>) -> Option<&'static str> {
        (self.waited, self.lasted) = (self.waited + 1.0, self.lasted + 1.0);
        events.for_each(|event| self.note(event));
        (self.waited > STALL * self.period).then_some("no cycle for three periods")
    }

    /// Whether the gait has `mode`.
    pub fn enters(&self, mode: usize, transitions: &[Transition]) -> bool {
        self.events.iter().any(|&event| transitions[event].to == mode)
    }

    pub fn done(&self) -> u64 {
        self.done
    }

    fn note(&mut self, transition: usize) {
        self.due += usize::from(self.events[self.due] == transition);
        if self.due == self.events.len() {
            if self.lasted * STALL >= self.period {
                (self.done, self.waited) = (self.done + 1, 0.0);
            }
            (self.due, self.lasted) = (0, 0.0);
        }
    }
}
