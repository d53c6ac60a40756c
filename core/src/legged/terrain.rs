//! The ground: a plane with smooth bumps, as a sum of plane waves. It needs no table, so each lane has its own.

use crate::Scalar;
use crate::rigid::Vector;

/// Each wave's numbers along x and y, in radians for a length of one `scale`. No two repeat together.
const WAVES: [[f64; 2]; 3] = [[2.1, 0.5], [-1.3, 2.6], [-2.4, -3.1]];
/// The ground is level at the origin, and has half its bumps at this many `scale`s from there.
const LEVEL_RADIUS: f64 = 1.5;

#[derive(Clone, Copy, Debug)]
pub struct Terrain<S> {
    /// From the lowest hollow to the highest top.
    pub bumps: S,
    /// Bumps are two to three of these apart.
    pub scale: S,
    pub phases: [S; 3],
}

impl<S: Scalar> Terrain<S> {
    /// The height at `(x, y)`, and the unit normal there.
    #[inline(always)]
    pub fn at(&self, x: S, y: S) -> (S, Vector<S>) {
        let (zero, per_length) = (S::from(0.0), 1.0 / self.scale);
        let (x, y, mut sum, mut by_x, mut by_y) = (x * per_length, y * per_length, zero, zero, zero);
        for (k, [along_x, along_y]) in WAVES.into_iter().enumerate() {
            let (sin, cos) = (along_x * x + along_y * y + self.phases[k]).sin_cos();
            (sum, by_x, by_y) = (sum + sin, by_x + along_x * cos, by_y + along_y * cos);
        }
        // The envelope is `r^4 / (r^4 + 1)`.
        let square = x.mul_add(x, y * y) * (1.0 / (LEVEL_RADIUS * LEVEL_RADIUS));
        let rest = 1.0 / square.mul_add(square, S::from(1.0));
        let (envelope, growth) = (1.0 - rest, square * rest * rest * sum * (4.0 / (LEVEL_RADIUS * LEVEL_RADIUS)));
        let amplitude = self.bumps * (0.5 / WAVES.len() as f64);
        let down = -amplitude * per_length;
        let (slope_x, slope_y) = (envelope.mul_add(by_x, growth * x), envelope.mul_add(by_y, growth * y));
        (amplitude * envelope * sum, Vector::new(down * slope_x, down * slope_y, S::from(1.0)).normalized())
    }
}
