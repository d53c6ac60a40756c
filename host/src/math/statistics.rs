//! Means with their standard errors, and tails.

use serde::Serialize;

/// A mean and its standard error, which one value alone does not give.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub(crate) struct Estimate {
    pub mean: f64,
    pub stderr: Option<f64>,
}

impl Estimate {
    /// None for no values.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let (mut count, mut mean, mut squares) = (0.0, 0.0, 0.0);
        for value in values {
            count += 1.0;
            let change = value - mean;
            mean += change / count;
            squares += change * (value - mean);
        }
        (count > 0.0).then(|| Self { mean, stderr: (count > 1.0).then(|| (squares / (count - 1.0) / count).sqrt()) })
    }
}

impl std::fmt::Display for Estimate {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let text = match self.stderr {
            Some(stderr) => format!("{} ± {}", digits(self.mean, 4), digits(stderr, 2)),
            None => digits(self.mean, 4),
        };
        f.pad(&text)
    }
}

/// `value` to `count` significant digits.
pub(crate) fn digits(value: f64, count: i32) -> String {
    let magnitude = value.abs().log10().floor() as i32;
    match magnitude {
        _ if value == 0.0 || !value.is_finite() => value.to_string(),
        -5..=6 => format!("{value:.*}", (count - 1 - magnitude).max(0) as usize),
        _ => format!("{value:.*e}", (count - 1) as usize),
    }
}

/// Wilson's 95 % interval for a share of which `hits` of `trials` were seen.
pub(crate) fn share_interval(hits: usize, trials: usize) -> [f64; 2] {
    let (share, room) = (hits as f64 / trials as f64, 1.96f64.powi(2) / trials as f64);
    let half = (room * share * (1.0 - share) + 0.25 * room * room).sqrt();
    [-half, half].map(|side| ((share + 0.5 * room + side) / (1.0 + room)).clamp(0.0, 1.0))
}

/// The indices of `keys`, from that of the least to that of the greatest. Equal ones keep their order.
pub(crate) fn ascending(keys: &[f64]) -> Vec<usize> {
    let mut order: Vec<_> = (0..keys.len()).collect();
    order.sort_by(|&a, &b| keys[a].total_cmp(&keys[b]));
    order
}

/// The indices of the largest `share` of `values`, at least one, largest first.
pub(crate) fn worst(values: &[f64], share: f64) -> Vec<usize> {
    let mut order = ascending(&values.iter().map(|value| -value).collect::<Vec<_>>());
    order.truncate(((values.len() as f64 * share).round() as usize).max(1));
    order
}

/// The mean of the largest `share` of `values`: the conditional value at risk.
pub(crate) fn tail_mean(values: &[f64], share: f64) -> Option<f64> {
    Estimate::of(worst(values, share).into_iter().map(|i| values[i])).map(|tail| tail.mean)
}

/// The value that `share` of `values` do not exceed.
pub(crate) fn quantile(values: &mut [f64], share: f64) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get(((values.len() as f64 * share).ceil() as usize).saturating_sub(1)).copied()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn statistics_match_sums_done_on_paper() {
        let mut values: Vec<_> = (1..=20).map(f64::from).collect();
        let estimate = Estimate::of(values.clone()).unwrap();
        assert!((estimate.mean - 10.5).abs() < 1e-12 && (estimate.stderr.unwrap() - 1.75f64.sqrt()).abs() < 1e-12);
        assert_eq!(estimate.to_string(), "10.50 ± 1.3");
        // As in Newcombe (1998), table II.
        assert_eq!(share_interval(81, 263).map(|end| (end * 1e4).round()), [2553.0, 3662.0]);
        assert_eq!(tail_mean(&values, 0.1), Some(19.5));
        assert_eq!(quantile(&mut values, 0.99), Some(20.0));
        assert_eq!(quantile(&mut values, 0.5), Some(10.0));
    }
}
