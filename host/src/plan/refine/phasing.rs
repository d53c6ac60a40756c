//! Guard-phased gains.
//!
//! The Riccati gain peaks just before an event, at the nominal event's time. A path that arrives
//! early never meets the peak and a late one meets it too soon. Within a window before the event,
//! the gain is therefore taken from the point of the nominal path with the same guard value.

use super::incumbent::Incumbent;
use crate::error::Result;
use crate::system::{BoundTask, Effect, Nominal, NominalEvent, Table};
use hpi_core::Phase;

/// The windows that are tried, as shares of the stretch over which the guard falls.
const WINDOWS: [f64; 5] = [0.05, 0.12, 0.25, 0.5, 0.9];
/// The most phased rows of a segment.
const ROWS: usize = 64;
/// With more events than this, all get the same window.
const SEPARATE_WINDOWS: usize = 4;

/// The way down to one event.
struct Approach {
    segment: usize,
    /// The step that holds the event.
    step: usize,
    /// The guard at that step and at each before it, for as long as it rises.
    guards: Vec<f64>,
}

impl Approach {
    fn to(event: &NominalEvent, task: &BoundTask, nominal: &Nominal, segment_at: &[usize]) -> Self {
        let (segment, states) = (segment_at[event.step], task.model.states);
        let mut guards: Vec<f64> = Vec::new();
        for step in (0..=event.step).rev().take_while(|&step| segment_at[step] == segment) {
            let guard = task.system.guard(
                event.transition,
                step as f64 * task.scenario.dt,
                &nominal.states[step * states..][..states],
            );
            if guard <= guards.last().copied().unwrap_or(0.0) {
                break;
            }
            guards.push(guard);
        }
        Self { segment, step: event.step, guards }
    }

    /// Moves the gains of the last `share` of the approach from the clock to phased rows.
    fn phase(&self, table: &mut Table, task: &BoundTask, share: f64) {
        let (row_len, gains) = (task.model.row_len(), task.model.states + task.model.inputs);
        let window = ((self.guards.len() as f64 * share) as usize).max(2);
        let segment = table.segments[self.segment];
        let (first_row, rows) = (table.rows.len() / row_len, ROWS.min(4 * window + 8));
        let phase = Phase {
            first_step: (self.step + 1 - window) as u32,
            first_row: first_row as u32,
            rows: rows as u32,
            scale: (self.guards[window - 1] / 3.0) as f32,
        };
        for row in 0..rows {
            let middle = row as f64 + 0.5;
            let guard = f64::from(phase.scale) * middle / (rows as f64 - middle);
            // Between the two nominal steps whose guards enclose this one.
            let far = self.guards.partition_point(|&nominal| nominal < guard).clamp(1, self.guards.len() - 1);
            let blend =
                ((guard - self.guards[far - 1]) / (self.guards[far] - self.guards[far - 1])).clamp(0.0, 1.0) as f32;
            let [near, far] = [far - 1, far].map(|back| segment.row_at(self.step - back) * row_len);
            for i in 0..row_len {
                let gain = table.rows[near + i] + blend * (table.rows[far + i] - table.rows[near + i]);
                table.rows.push(if i < gains { 0.0 } else { gain });
            }
        }
        for row in segment.row_at(phase.first_step as usize)..(segment.first_row + segment.rows) as usize {
            table.rows[row * row_len..][gains..row_len].fill(0.0);
        }
        table.segments[self.segment].phase = Some(phase);
    }
}

/// Tries windows for all events together, then for each by itself.
pub(super) fn choose(incumbent: &mut Incumbent<'_>, nominal: &Nominal) -> Result<()> {
    let (task, base, segment_at) = (incumbent.task, incumbent.best.clone(), nominal.segment_at());
    let firsts = nominal.events.chunk_by(|a, b| a.step == b.step).map(|together| &together[0]);
    let approaches: Vec<_> = firsts
        .filter(|event| event.effect == Effect::Salts)
        .map(|event| Approach::to(event, task, nominal, &segment_at))
        .filter(|approach| approach.guards.len() >= 2 && base.segments[approach.segment].exit.is_some())
        .collect();
    if approaches.is_empty() {
        return Ok(());
    }

    let mut chosen = vec![None; approaches.len()];
    let mut attempt = |change: &dyn Fn(&mut [Option<f64>])| -> Result<()> {
        let (mut shares, mut table) = (chosen.clone(), base.clone());
        change(&mut shares);
        for (approach, share) in approaches.iter().zip(&shares) {
            share.inspect(|&share| approach.phase(&mut table, task, share));
        }
        if shares != chosen && incumbent.offer(table)? {
            chosen = shares;
        }
        Ok(())
    };
    for share in WINDOWS {
        attempt(&|shares| shares.fill(Some(share)))?;
    }
    if (2..=SEPARATE_WINDOWS).contains(&approaches.len()) {
        for index in 0..approaches.len() {
            for share in WINDOWS.map(Some).into_iter().chain([None]) {
                attempt(&|shares| shares[index] = share)?;
            }
        }
    }
    Ok(())
}
