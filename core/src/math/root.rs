//! Where, within a step, a guard reaches zero.

use crate::math::real::Sealed;
use crate::{Mask, Scalar};

/// Secant rounds before bisection takes over. A simple root needs two to five.
const SECANT_ROUNDS: f64 = 6.0;
/// The secant rounds, and 34 bisections to narrow a step to the tolerance of `f64`.
const ROUNDS: u32 = 40;
/// Where a guard that starts on zero is probed, to see whether it rises before it falls.
const PROBE: f64 = 1.0 / 1024.0;

/// The share of `0..=1` at which `guard` reaches zero, given its values at both ends, of which
/// `at_end` is not positive. Zero if the guard is not positive at the start or just after it.
///
/// The root stays bracketed, and only signs and ratios of the guard are used, so its scale does
/// not matter and a multiple root or a jump is found as well.
#[inline]
pub(crate) fn locate<S: Scalar>(at_start: S, at_end: S, guard: impl Fn(S) -> S) -> S {
    let tolerance = S::Real::EVENT_TOLERANCE;
    let secant = |[low, g_low, high, g_high, _]: [S; 5]| low + (high - low) * (g_low / (g_low - g_high));

    let mut bracket = [S::from(0.0), at_start, S::from(1.0), at_end, S::from(0.0)];
    at_start.at_most(0.0).branch(&mut bracket, |bracket| {
        bracket[0] = S::from(PROBE);
        bracket[1] = guard(bracket[0]);
    });
    let mut root = [S::from(0.0)];
    bracket[1].above(0.0).branch(&mut root, |root| {
        S::Mask::repeat(ROUNDS, &mut bracket, |bracket| {
            let [low, g_low, high, g_high, round] = *bracket;
            let guess = S::select(round.below(SECANT_ROUNDS), secant(*bracket), 0.5 * (low + high));
            // Stepping a little inside closes the bracket when the secant has all but arrived.
            let guess = guess.max(low + 0.5 * tolerance).min(high - 0.5 * tolerance);
            let g = guard(guess);
            let before = g.above(0.0);
            *bracket = [
                S::select(before, guess, low),
                S::select(before, g, g_low),
                S::select(before, high, guess),
                S::select(before, g_high, g),
                round + 1.0,
            ];
            (bracket[2] - bracket[0]).above(tolerance) & g.abs().above(0.0)
        });
        root[0] = secant(bracket);
    });
    root[0]
}
