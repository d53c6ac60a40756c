//! A model's kernel over a block. Only the lanes that count are worked out, and only if their inputs have changed
//! since the last call: a flow, a guard and a constraint at one point then cost as much as one of them.

use super::dispatch::{Simd, Work};
use super::lane::Lane;
use super::lanes::{LANES, Lanes};
use hpi_core::Kernel;
use std::any::TypeId;
use std::cell::RefCell;
use std::marker::PhantomData;

/// One number for each lane.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Wide(pub Lanes<f32>);

/// Calls `visit` with each index below `N`. Up to 128 of them are written out, as the compiler would not.
#[inline(always)]
fn unrolled<const N: usize>(mut visit: impl FnMut(usize)) {
    macro_rules! take {
        ($($eight:literal)*) => {$(take!($eight; 0 1 2 3 4 5 6 7);)*};
        ($eight:literal; $($one:literal)*) => {$(if const { 8 * $eight + $one < N } { visit(8 * $eight + $one) })*};
    }
    take!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15);
    (128..N).for_each(visit);
}

/// A kernel over the first lanes of a block, as one vectorised loop.
struct Applied<'a, K, const I: usize, const O: usize> {
    inputs: &'a [Wide; I],
    outputs: &'a mut [Wide; O],
    /// The lanes, in groups.
    groups: usize,
    kernel: PhantomData<K>,
}

/// The lanes of the widest vector that compilers choose.
const GROUP: usize = if cfg!(target_feature = "avx2") && !cfg!(target_feature = "avx512f") { 8 } else { 16 };

impl<K: Kernel<I, O>, const I: usize, const O: usize> Work for Applied<'_, K, I, O> {
    #[inline(always)]
    fn run<const F: bool>(self) {
        // As arguments, the compiler knows that they do not overlap.
        #[inline(always)]
        fn pass<K: Kernel<I, O>, const F: bool, const I: usize, const O: usize>(
            inputs: &[Wide; I],
            outputs: &mut [Wide; O],
            groups: usize,
        ) {
            for lane in 0..GROUP * groups.min(LANES / GROUP) {
                let mut own = [Lane::<F>(inputs[0].0[lane]); I];
                unrolled::<I>(
                    #[inline(always)]
                    |i| own[i] = Lane(inputs[i].0[lane]),
                );
                let results = K::run(own);
                unrolled::<O>(
                    #[inline(always)]
                    |o| outputs[o].0[lane] = results[o].0,
                );
            }
        }
        pass::<K, F, I, O>(self.inputs, self.outputs, self.groups);
    }
}

/// From inputs to outputs, in this many lanes at least.
pub(super) type Pass<'a> = dyn FnMut(&[Wide], &mut [Wide], usize) + 'a;

/// A compiled kernel, or the address of an interpreted one.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Key {
    Compiled(TypeId),
    Interpreted(usize),
}

/// A kernel's last call on this thread.
struct Memory {
    kernel: Key,
    inputs: Vec<Wide>,
    outputs: Vec<Wide>,
    /// All bits set in the lanes whose outputs are those of their inputs.
    known: Lanes<u32>,
    /// Room for some lanes' inputs and outputs, side by side.
    packed: Vec<Wide>,
}

thread_local! {
    static MEMORIES: RefCell<Vec<Memory>> = const { RefCell::new(Vec::new()) };
}

/// The outputs of `K`, which are right in the `active` lanes.
#[inline(never)]
pub(super) fn apply<K: Kernel<I, O>, const I: usize, const O: usize>(
    inputs: &[Wide; I],
    active: &Lanes<u32>,
) -> [Wide; O] {
    let work = &mut |inputs: &[Wide], outputs: &mut [Wide], lanes: usize| {
        if let (Some(inputs), Some(outputs)) = (inputs.first_chunk(), outputs.first_chunk_mut()) {
            Simd::detect().run(Applied::<K, I, O> {
                inputs,
                outputs,
                groups: lanes.div_ceil(GROUP),
                kernel: PhantomData,
            });
        }
    };
    remembered((Key::Compiled(TypeId::of::<K>()), O), (inputs, active), work, |outputs| outputs.as_chunks().0[0])
}

/// Lends `read` the outputs of a `kernel` that has this many, and which `work` evaluates.
pub(super) fn remembered<R>(
    (kernel, outputs): (Key, usize),
    (inputs, active): (&[Wide], &Lanes<u32>),
    work: &mut Pass<'_>,
    read: impl FnOnce(&[Wide]) -> R,
) -> R {
    MEMORIES.with_borrow_mut(|memories| {
        let zeros = |count| vec![Wide([0.0; LANES]); count];
        let index = memories.iter().position(|memory| memory.kernel == kernel).unwrap_or_else(|| {
            let (inputs, outputs, packed) = (zeros(inputs.len()), zeros(outputs), zeros(inputs.len() + outputs));
            memories.push(Memory { kernel, inputs, outputs, known: [0; LANES], packed });
            memories.len() - 1
        });
        memories[index].update(inputs, active, work);
        read(&memories[index].outputs)
    })
}

impl Memory {
    fn update(&mut self, inputs: &[Wide], active: &Lanes<u32>, work: &mut Pass<'_>) {
        let (mut changes, mut lanes, mut count) = ([0u32; LANES], [0u8; LANES], 0);
        for (old, new) in self.inputs.iter_mut().zip(inputs) {
            for lane in 0..LANES {
                (changes[lane], old.0[lane]) =
                    (changes[lane] | (old.0[lane].to_bits() ^ new.0[lane].to_bits()), new.0[lane]);
            }
        }
        for lane in 0..LANES {
            let kept = if changes[lane] == 0 { self.known[lane] } else { 0 };
            (lanes[count], count) = (lane as u8, count + usize::from(active[lane] & !kept != 0));
            self.known[lane] = kept | active[lane];
        }
        if 4 * count > 3 * LANES {
            return work(&self.inputs, &mut self.outputs, LANES);
        }
        let ((given, found), lanes) = (self.packed.split_at_mut(inputs.len()), &lanes[..count]);
        for (slots, input) in given.iter_mut().zip(inputs) {
            slots.0.iter_mut().zip(lanes).for_each(|(slot, &lane)| *slot = input.0[usize::from(lane) % LANES]);
        }
        work(given, found, count);
        for (slots, output) in found.iter().zip(&mut self.outputs) {
            slots.0.iter().zip(lanes).for_each(|(&slot, &lane)| output.0[usize::from(lane) % LANES] = slot);
        }
    }
}
