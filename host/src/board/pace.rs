//! The robot's clock and the link's delay, as a host can tell them. Times are the host's, in seconds.

use crate::math::statistics::quantile;
use std::collections::VecDeque;

/// The observations of each kind that count.
const KEPT: usize = 48;
/// The robot's clock is taken to be right until it has been seen for this many ticks.
const LEAST_TICKS: u32 = 40;
/// Patches aim to be in time in about this share of cases.
const PUNCTUAL: f64 = 0.9;

fn keep<T>(recent: &mut VecDeque<T>, value: T) {
    recent.truncate(KEPT - 1);
    recent.push_front(value);
}

fn usual(recent: &VecDeque<f64>, share: f64) -> Option<f64> {
    quantile(&mut Vec::from(recent.clone()), share)
}

/// Each list has the newest first.
#[derive(Clone, Debug, Default)]
pub(super) struct ClockSync {
    /// The count of the robot's ticks, and when that was read.
    readings: VecDeque<(u32, f64)>,
    round_trips: VecDeque<f64>,
    updates: VecDeque<f64>,
    /// The step of telemetry in the present run, and when that came.
    arrivals: VecDeque<(usize, f64)>,
}

impl ClockSync {
    /// A request `sent` at one time was answered at another, with these `ticks`.
    pub fn note_answer(&mut self, sent: f64, answered: f64, ticks: u32) {
        keep(&mut self.round_trips, answered - sent);
        keep(&mut self.readings, (ticks, (sent + answered) / 2.0));
    }

    pub fn note_update(&mut self, seconds: f64) {
        keep(&mut self.updates, seconds);
    }

    pub fn note_telemetry(&mut self, step: usize, arrival: f64) {
        keep(&mut self.arrivals, (step, arrival));
    }

    pub fn begin_run(&mut self) {
        self.arrivals.clear();
    }

    /// For a robot that has restarted or has another period.
    pub fn forget_clock(&mut self) {
        self.readings.clear();
    }

    pub fn round_trip(&self) -> Option<f64> {
        usual(&self.round_trips, 0.5)
    }

    /// The seconds of one tick: the median slope between readings that are half of them apart, which a few late
    /// ones do not move.
    pub fn period(&self) -> Option<f64> {
        let pairs = self.readings.iter().zip(self.readings.iter().skip(self.readings.len().div_ceil(2)));
        let slope = |(new, old): (&(u32, f64), &(u32, f64))| {
            Some(new.0.wrapping_sub(old.0))
                .filter(|&ticks| ticks >= LEAST_TICKS)
                .map(|ticks| (new.1 - old.1) / f64::from(ticks))
        };
        quantile(&mut pairs.filter_map(slope).collect::<Vec<_>>(), 0.5)
    }

    /// The steps from `step` to the first tick that a patch begun `now` can reach. Until they have been
    /// measured, a tick takes `period` and an update takes `update`.
    pub fn lag(&self, step: usize, now: f64, period: f64, update: f64) -> usize {
        let period = self.period().unwrap_or(period);
        // When this telemetry would have come, had it been as quick as the quickest of late.
        let due = self
            .arrivals
            .iter()
            .map(|&(other, arrival)| arrival + (step as f64 - other as f64) * period)
            .fold(now, f64::min);
        let ahead = now - due
            + usual(&self.updates, PUNCTUAL).unwrap_or(update)
            + usual(&self.round_trips, PUNCTUAL).unwrap_or(0.0);
        (ahead / period).min(1e9) as usize + 1
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_slow_clock_and_stale_telemetry_are_seen_through_late_answers() {
        let (mut pace, period) = (super::ClockSync::default(), 0.00525);
        for ping in 0..40 {
            let (sent, late) = (0.2 * f64::from(ping), if ping % 13 == 0 { 0.08 } else { 0.0 });
            let ticks = (u32::MAX - 700).wrapping_add(((sent + 0.006) / period) as u32);
            pace.note_answer(sent, sent + 0.012 + late, ticks);
        }
        assert!(
            (pace.period().unwrap() / period - 1.0).abs() < 2e-3 && (pace.round_trip().unwrap() - 0.012).abs() < 1e-9
        );

        (0..10).for_each(|frame| pace.note_telemetry(4 * frame, 9.0 + 4.0 * frame as f64 * period));
        pace.note_update(0.003);
        // 15 ms are 2.9 ticks. Telemetry that is two ticks late needs two more.
        assert_eq!([40.0, 42.0].map(|ticks| pace.lag(40, 9.0 + ticks * period, 0.005, 1.0)), [3, 5]);
    }
}
