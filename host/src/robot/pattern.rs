//! The stances of a gait, and what follows from their order.

/// Which feet are on the ground, in turn.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Pattern {
    /// For each stance and foot.
    pub stances: Vec<Vec<bool>>,
    /// Each stance's share of the period.
    pub shares: Vec<f64>,
}

impl Pattern {
    /// The run of stances around number `stance` through which `foot` stays as it is there: the share of the
    /// period that the run has taken before that stance, and in all.
    pub fn stance_or_swing(&self, stance: usize, foot: usize) -> [f64; 2] {
        let count = self.stances.len();
        let same = |other: &usize| self.stances[*other][foot] == self.stances[stance][foot];
        let before: f64 = (1..count)
            .map(|back| (stance + count - back) % count)
            .take_while(same)
            .map(|other| self.shares[other])
            .sum();
        let after: f64 =
            (0..count).map(|on| (stance + on) % count).take_while(same).map(|other| self.shares[other]).sum();
        if self.stances.iter().all(|other| other[foot] == self.stances[stance][foot]) {
            [self.shares[..stance].iter().sum(), 1.0]
        } else {
            [before, before + after]
        }
    }

    /// The least share of the period for which a foot swings.
    pub fn shortest_swing(&self) -> f64 {
        let swings = self.stances.iter().enumerate().flat_map(|(stance, feet)| {
            (0..feet.len()).filter(|&foot| !feet[foot]).map(move |foot| self.stance_or_swing(stance, foot)[1])
        });
        swings.fold(1.0, f64::min)
    }
}
