//! A list with a bounded length. Unlike `heapless::Vec`, it is always inlined, which loops over SIMD vectors need.

use core::ops::{Deref, DerefMut};

/// From one to `N` items. It is used as a slice.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct List<T, const N: usize> {
    items: [T; N],
    length: usize,
}

impl<T: Copy, const N: usize> List<T, N> {
    /// None if there are no `items`, or too many.
    pub fn new(items: &[T]) -> Option<Self> {
        let mut list = Self { items: [*items.first()?; N], length: items.len() };
        list.items.get_mut(..items.len())?.copy_from_slice(items);
        Some(list)
    }

    /// That of one item.
    #[inline(always)]
    pub(super) fn single(item: T) -> Self {
        Self { items: [item; N], length: 1 }
    }

    /// That of `length` copies of `item`. That must be from one to `N`.
    #[inline(always)]
    pub(super) fn repeat(item: T, length: usize) -> Self {
        Self { items: [item; N], length: length.clamp(1, N) }
    }

    /// Makes it `length` copies of `item`, in place. That must be from one to `N`.
    #[inline(always)]
    pub(super) fn reset(&mut self, length: usize, item: T) {
        self.length = length.clamp(1, N);
        self.fill(item);
    }

    /// A list as long, of what `convert` makes of each item in turn.
    pub fn map<U: Copy>(&self, mut convert: impl FnMut(&T) -> U) -> List<U, N> {
        let mut list = List { items: [convert(&self.items[0]); N], length: self.length };
        (1..self.length).for_each(|i| list.items[i] = convert(&self.items[i]));
        list
    }
}

impl<T, const N: usize> Deref for List<T, N> {
    type Target = [T];
    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.items[..self.length]
    }
}

impl<T, const N: usize> DerefMut for List<T, N> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.items[..self.length]
    }
}
