//! How the tolerances of a gait's contacts follow the robot's size.

use hpi_core::rigid::gait::Tolerances;

/// A robot whose trunk stands between these heights, in m, has the usual tolerances. Plans of release 0.2.0 have
/// those at any size, so for these robots they run as they did.
const USUAL_HEIGHTS: [f64; 2] = [0.2, 2.0];
const USUAL: Tolerances = Tolerances { height: 1e-3, speed: 0.01 };

/// How the constraints of a foot are called, before its name.
pub(super) const FOOT_CONSTRAINTS: [&str; 3] = ["friction cone of ", "clearance of ", "landing of "];

/// The factor on the lengths among the tolerances. Times and speeds go with its root, as at the same Froude number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ContactScale(f64);

impl ContactScale {
    pub const USUAL: Self = Self(1.0);

    /// That of a robot whose trunk stands at this positive `height`.
    pub fn of(height: f64) -> Self {
        Self(height / height.clamp(USUAL_HEIGHTS[0], USUAL_HEIGHTS[1]))
    }

    pub fn length(self, usual: f64) -> f64 {
        usual * self.0
    }

    pub fn time(self, usual: f64) -> f64 {
        usual * self.0.sqrt()
    }

    pub fn tolerances(self) -> Tolerances {
        Tolerances { height: self.length(USUAL.height), speed: USUAL.speed * self.0.sqrt() }
    }

    /// By how much a plan that was made with the usual tolerances may break the inequality with this `name`.
    pub fn slack(self, name: &str) -> f64 {
        let ([_, clearance, landing], own) = (FOOT_CONSTRAINTS, self.tolerances());
        if name.starts_with(clearance) {
            (USUAL.dip() - own.dip()).max(0.0)
        } else if name.starts_with(landing) {
            (USUAL.landing_room() - own.landing_room()).max(0.0)
        } else {
            0.0
        }
    }
}
