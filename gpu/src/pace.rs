//! How many steps a submission may take. A desktop's watchdog resets a device that is busy for two
//! seconds, and a step's cost varies a millionfold over models and devices, so it is measured.

/// The seconds that a submission is to take.
const TARGET: f64 = 0.1;
/// A submission has at most this many times the steps of one that was timed.
const GROWTH: f64 = 16.0;

/// The steps that are known to be safe for this many paths.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StepBudget {
    paths: usize,
    steps: f64,
}

impl Default for StepBudget {
    fn default() -> Self {
        Self { paths: 4096, steps: 16.0 }
    }
}

impl StepBudget {
    /// More paths take longer in proportion, but fewer need not be quicker: they leave lanes idle.
    fn allowed(&self, paths: usize) -> f64 {
        self.steps * (self.paths as f64 / paths as f64).min(1.0)
    }

    /// How many of the `left` steps of `paths` paths the next submission takes. But for the last, that is a
    /// power of two, so that few shapes of commands are recorded.
    pub fn next(&self, paths: usize, left: usize) -> usize {
        let allowed = (self.allowed(paths) as usize).max(1);
        if left <= allowed { left } else { 1 << allowed.ilog2() }
    }

    /// Learns from a submission.
    pub fn note(&mut self, paths: usize, steps: usize, seconds: f64) {
        let affordable = steps.max(1) as f64 * (TARGET / seconds).min(GROWTH);
        if seconds > TARGET || affordable > self.allowed(paths) {
            *self = Self { paths, steps: affordable };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The seconds of each submission of an update, on a device whose `lanes` take `seconds` for a step.
    fn update(pace: &mut StepBudget, (lanes, seconds): (usize, f64), paths: usize, mut left: usize) -> Vec<f64> {
        let mut times = Vec::new();
        while left > 0 {
            let steps = pace.next(paths, left);
            times.push(1e-4 + seconds * (steps * paths.div_ceil(lanes)) as f64);
            pace.note(paths, steps, times[times.len() - 1]);
            left -= steps;
        }
        times
    }

    #[test]
    fn no_submission_comes_near_the_watchdog_on_a_slow_device() {
        for device in [(16, 1e-5), (256, 3e-4), (16_384, 1e-3)] {
            let mut pace = StepBudget::default();
            for (paths, steps) in [(64, 100_000), (1 << 18, 200), (64, 100_000), (5000, 3000), (1 << 18, 200)] {
                let longest = update(&mut pace, device, paths, steps).into_iter().fold(0.0, f64::max);
                assert!(longest < 0.5, "{device:?}, {paths}: {longest}");
            }
        }
    }

    #[test]
    fn a_quick_device_soon_takes_an_update_in_one_submission() {
        let mut pace = StepBudget::default();
        assert!(update(&mut pace, (16_384, 1e-6), 50_000, 800).len() <= 4);
        // A short update between them changes nothing.
        let counts = [800, 3, 800].map(|steps| update(&mut pace, (16_384, 1e-6), 50_000, steps).len());
        assert_eq!(counts, [1; 3]);
    }
}
