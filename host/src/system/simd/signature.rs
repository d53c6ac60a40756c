//! What a recorded pass takes and gives, whether it is compiled or interpreted.

use super::kernels::Wide;

/// The lengths of a pass's [`Arguments`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Signature {
    pub blocks: [usize; 4],
    pub numbers: [usize; 3],
    pub outputs: [usize; 3],
}

/// A function's inputs are the `blocks`, with a number for each lane, and then the `numbers`, which all lanes share.
/// Each slice may be longer than the signature says.
pub(crate) struct Arguments<'a, B> {
    pub blocks: [&'a [B]; 4],
    pub numbers: [&'a [f32]; 3],
    pub outputs: [&'a mut [B]; 3],
}

/// A block that holds its lanes and nothing else.
pub(crate) trait Block: AsRef<[f32]> + AsMut<[f32]> {}

impl Block for Wide {}
impl<const N: usize> Block for [f32; N] {}

impl AsRef<[f32]> for Wide {
    fn as_ref(&self) -> &[f32] {
        &self.0
    }
}

impl AsMut<[f32]> for Wide {
    fn as_mut(&mut self) -> &mut [f32] {
        &mut self.0
    }
}

/// For each entry of slices with these `lengths`, its slice and its place there.
pub(super) fn places(lengths: &[usize]) -> impl Iterator<Item = (usize, usize)> {
    lengths.iter().enumerate().flat_map(|(slice, &length)| (0..length).map(move |place| (slice, place)))
}

impl Signature {
    #[inline(always)]
    pub fn admits<B>(&self, Arguments { blocks, numbers, outputs }: &Arguments<'_, B>) -> bool {
        (0..4).all(|i| blocks[i].len() >= self.blocks[i])
            && (0..3).all(|i| numbers[i].len() >= self.numbers[i] && outputs[i].len() >= self.outputs[i])
    }
}
