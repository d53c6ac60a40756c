//! A policy that owns its tables.

use crate::scenario::ModelInfo;
use hpi_core::{Policy, Segment};
use serde::{Deserialize, Serialize};

/// The tables of a [`Policy`].
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Table {
    /// The segments.
    pub segments: Vec<Segment>,
    /// The rows.
    pub rows: Vec<f32>,
}

impl Table {
    /// The policy that these tables make.
    pub fn policy(&self) -> Policy<'_> {
        Policy { segments: &self.segments, rows: &self.rows }
    }

    /// No control: one row of zeros for every mode, with the start mode's segment first.
    pub(crate) fn zero(model: &ModelInfo, start_mode: usize) -> Self {
        let modes = model.modes.len();
        let segments = (0..modes).map(|i| Segment::new((start_mode + i) % modes, 0, 0, 1)).collect();
        Self { segments, rows: vec![0.0; model.row_len()] }
    }

    /// No control, with this policy's segments and references.
    pub(crate) fn silenced(&self, model: &ModelInfo) -> Self {
        let mut silenced = self.clone();
        silenced.rows.chunks_mut(model.row_len()).for_each(|row| row[model.states..].fill(0.0));
        silenced
    }

    /// A gait's policy without extensions, given the steps that each of its phases takes.
    pub(crate) fn bare_cycle(&self, steps: impl Iterator<Item = f64>) -> Self {
        let mut bare = self.clone();
        for (segment, steps) in bare.segments.iter_mut().zip(steps).filter(|(segment, _)| !segment.spare) {
            let entry = segment.lap.map_or(0, |lap| u32::from(lap.period / 2));
            let early = entry.saturating_sub(segment.first_step).min(segment.rows - 1);
            (segment.first_step, segment.first_row) = (segment.first_step + early, segment.first_row + early);
            segment.rows = (steps.round() as u32).clamp(1, segment.rows - early);
        }
        bare
    }

    /// This policy without extensions: in every segment, the row that the nominal path uses at
    /// that step. `segment_at` is the nominal's segment at each step.
    pub(crate) fn bare(&self, row_len: usize, segment_at: &[usize]) -> Self {
        let row =
            |(step, &segment): (usize, &usize)| &self.rows[self.segments[segment].row_at(step) * row_len..][..row_len];
        let on_the_clock = |segment: &Segment| {
            let mut shared = Segment::new(segment.mode.into(), 0, 0, segment_at.len());
            shared.exit = segment.exit;
            shared
        };
        Self {
            segments: self.segments.iter().map(on_the_clock).collect(),
            rows: segment_at.iter().enumerate().flat_map(row).copied().collect(),
        }
    }
}
