//! Where a run is in its policy, and how a gait's policy loops.

use crate::{Lap, Policy, Transition};

/// Where a run is in its policy. In a gait, no count grows without end or minds wrapping around.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Place {
    /// The segment's index.
    pub segment: usize,
    /// The step by which the segment's row is chosen.
    pub clock: u32,
    /// The step at which the model is evaluated.
    pub time: u32,
    /// What a [`Ramp`](crate::Ramp) names.
    pub stage: u32,
}

#[doc(hidden)]
impl Policy<'_> {
    /// Whether this is a gait's.
    #[inline]
    pub fn is_endless(&self) -> bool {
        self.segments.first().is_some_and(|segment| segment.lap.is_some())
    }

    /// Where a run starts.
    pub fn start(&self) -> Place {
        let starts = self.segments.iter().enumerate().find_map(|(index, segment)| Some((index, segment.lap?.start?)));
        starts.map_or(Place::default(), |(segment, clock)| Place { segment, clock: clock.into(), time: 0, stage: 0 })
    }

    /// One step later. Events of that step come after this.
    #[inline]
    pub fn tick(&self, place: &mut Place) {
        let (time, clock) = (place.time.saturating_add(1), place.clock.saturating_add(1));
        let wraps = self.segments[place.segment].lap.is_some_and(|lap| time >= lap.period.into());
        (place.time, place.clock) = (if wraps { 0 } else { time }, clock);
    }

    /// Past transition number `index` of `transitions`.
    #[inline]
    pub fn cross(&self, place: &mut Place, transitions: &[Transition], index: usize) {
        let next = self.follow(place.segment, transitions, index);
        if next != place.segment || self.segments[next].exit.map(usize::from) == Some(index) {
            self.enter(place, next);
        }
    }

    /// Into `mode`, by events that nobody has reported.
    #[inline]
    pub(crate) fn settle(&self, place: &mut Place, mode: usize) {
        let is_in_mode = |segment: &usize| usize::from(self.segments[*segment].mode) == mode;
        if !is_in_mode(&place.segment) {
            let next = self.segments[place.segment].lap.map(|lap| lap.next.into());
            self.enter(place, next.filter(is_in_mode).unwrap_or_else(|| self.nearest(place.segment, mode)));
        }
    }

    #[inline]
    pub(crate) fn enter(&self, place: &mut Place, segment: usize) {
        place.stage = if self.is_endless() { place.stage.wrapping_add(1) } else { segment as u32 };
        place.segment = segment;
        if let Some(Lap { period, begins, .. }) = self.segments[segment].lap {
            place.clock = (place.time + u32::from(period - begins)).checked_rem(period.into()).unwrap_or(0);
        }
    }
}
