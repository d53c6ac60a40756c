//! The flat underside of a biped's foot.

use crate::Scalar;
use crate::rigid::{Rotation, Vector};

/// The points at which a sole touches the ground.
pub(super) const CORNERS: usize = 4;

/// A rectangle around a foot's centre.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sole<S> {
    /// Ahead, to the left and up, in the frame of the foot's body.
    pub axes: Rotation<S>,
    /// Half its length and half its width.
    pub half: [S; 2],
    /// Whether the leg has a joint to spare that rolls it, one that pitches it, and one that yaws it.
    pub is_actuated: [bool; 3],
    /// The number of the leg's joints above the ankle.
    pub ankle: usize,
}

impl<S: Copy> Sole<S> {
    pub(super) fn map<T>(self, convert: &mut impl FnMut(S) -> T) -> Sole<T> {
        let Self { axes, half, is_actuated, ankle } = self;
        Sole { axes: axes.map(convert), half: half.map(convert), is_actuated, ankle }
    }
}

/// From the centre of a rectangle to corner number `index`, where `ahead` and `left` reach its edges. Opposite corners
/// follow each other, so that a sweep over them tips it least.
#[inline(always)]
pub(super) fn corner<S: Scalar>([ahead, left]: [Vector<S>; 2], index: usize) -> Vector<S> {
    match index {
        0 => ahead + left,
        1 => -(ahead + left),
        2 => ahead - left,
        _ => left - ahead,
    }
}
