//! First and second derivatives of a whole function, from a record of its arithmetic.
//!
//! Dual numbers would carry every second derivative through every operation. With a record, one
//! sweep forward gives a Jacobian and one sweep back the Hessian of a weighted sum of the results,
//! each in time proportional to the operations times the variables.

use crate::math::algebra::each;
use crate::{Real, Scalar};
use core::cell::Cell;
use core::ops::{Add, Div, Mul, Neg, Sub};

/// The variables that a sweep takes at once.
pub(crate) const LANES: usize = 8;

/// One operation: its two operands' indices, its derivative by each, and its mixed second
/// derivative. A function of one operand names it twice, with half its second derivative.
type Node<T> = [T; 5];

/// The numbers of storage that each operation needs: its node, its adjoint, and two rows of lanes.
pub(crate) const NODE_LEN: usize = 6 + 2 * LANES;

/// A record under way. Node 0 stands for all constants, and the variables follow it.
pub(crate) struct Tape<'a, T> {
    nodes: &'a [Cell<Node<T>>],
    /// It counts on when the nodes run out.
    length: Cell<usize>,
}

impl<T: Real> Tape<'_, T> {
    #[inline(never)]
    fn push<'t>(&'t self, value: T, [a, b]: [usize; 2], [by_a, by_b, mixed]: [T; 3]) -> Taped<'t, T> {
        let node = self.length.replace(self.length.get() + 1);
        if let Some(slot) = self.nodes.get(node) {
            slot.set([T::pack(a), T::pack(b), by_a, by_b, mixed]);
        }
        Taped { value, scale: T::one(), node, tape: Some(self) }
    }

    /// Variable number `index`, at `value`.
    pub fn variable<'t>(&'t self, index: usize, value: T) -> Taped<'t, T> {
        Taped { value, scale: T::one(), node: 1 + index, tape: Some(self) }
    }
}

/// A value that changes as `scale` times a node does. Sums and products with constants therefore
/// need no node.
#[derive(Clone, Copy)]
pub(crate) struct Taped<'t, T> {
    pub value: T,
    scale: T,
    node: usize,
    /// None for a constant.
    tape: Option<&'t Tape<'t, T>>,
}

impl<'t, T: Real> Taped<'t, T> {
    /// None if nothing moves this. A tape that only counts assumes that something does, so that its
    /// count holds for all values.
    #[inline]
    fn moving(self) -> Option<&'t Tape<'t, T>> {
        self.tape.filter(|tape| !self.scale.is_zero() || tape.nodes.is_empty())
    }

    /// What a [`Record`] needs to find this result's derivatives.
    pub fn handle(self) -> [T; 2] {
        [T::pack(self.node), self.scale]
    }

    #[inline]
    fn affine(self, value: T, slope: T) -> Self {
        Self { value, scale: self.scale * slope, ..self }
    }

    fn chain(self, value: T, slope: T, curvature: T) -> Self {
        let Self { scale, node, .. } = self;
        let derivatives = [slope * scale, T::zero(), T::of(0.5) * curvature * scale * scale];
        self.moving().map_or(Self::lift(value), |tape| tape.push(value, [node, node], derivatives))
    }

    #[inline]
    fn join(self, other: Self, value: T, [by_self, by_other, mixed]: [T; 3]) -> Self {
        match (self.moving(), other.moving()) {
            (_, None) => self.affine(value, by_self),
            (None, _) => other.affine(value, by_other),
            (Some(tape), _) => {
                let derivatives = [by_self * self.scale, by_other * other.scale, mixed * self.scale * other.scale];
                tape.push(value, [self.node, other.node], derivatives)
            }
        }
    }
}

impl<T: Real> Scalar for Taped<'_, T> {
    type Real = T;
    type Mask = bool;

    #[inline]
    fn lift(value: T) -> Self {
        Self { value, scale: T::zero(), node: 0, tape: None }
    }
    fn below(self, other: impl Into<Self>) -> bool {
        self.value < other.into().value
    }
    fn at_most(self, other: impl Into<Self>) -> bool {
        self.value <= other.into().value
    }
    fn select(condition: bool, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        let (yes, no) = (yes.into(), no.into());
        // A variable if either is, so that a count of the nodes does not depend on the values.
        Self { tape: yes.tape.or(no.tape), ..if condition { yes } else { no } }
    }
    fn sqrt(self) -> Self {
        let root = self.value.sqrt();
        let slope = if root.is_zero() { root } else { T::of(0.5) / root };
        self.chain(root, slope, T::of(-2.0) * slope * slope * slope)
    }
    fn sin_cos(self) -> (Self, Self) {
        let (sin, cos) = self.value.trigonometry();
        (self.chain(sin, cos, -sin), self.chain(cos, -sin, -cos))
    }
    fn exp(self) -> Self {
        let value = self.value.exp();
        self.chain(value, value, value)
    }
    fn ln(self) -> Self {
        let inverse = self.value.recip();
        self.chain(self.value.ln(), inverse, -inverse * inverse)
    }
    fn wrapped(self) -> Self {
        Self { value: crate::math::real::reduced(self.value, T::two_pi()), ..self }
    }
    fn atan2(self, x: Self) -> Self {
        // To second order, the angle from the present direction equals its tangent.
        let (rise, run) = (Self::lift(self.value), Self::lift(x.value));
        let along = x * run + self * rise;
        (self * run - x * rise) / Self::select(along.above(0.0), along, 1.0) + Self::lift(self.value.atan2(x.value))
    }
}

impl<T: Real> From<f64> for Taped<'_, T> {
    #[inline]
    fn from(value: f64) -> Self {
        Self::lift(T::of(value))
    }
}

impl<T: Real> Neg for Taped<'_, T> {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        self.affine(-self.value, -T::one())
    }
}

// These are calls, which keeps a large model's code small and quick to compile.
impl<T: Real> Add for Taped<'_, T> {
    type Output = Self;
    #[inline(never)]
    fn add(self, other: Self) -> Self {
        self.join(other, self.value + other.value, [T::one(), T::one(), T::zero()])
    }
}

impl<T: Real> Sub for Taped<'_, T> {
    type Output = Self;
    #[inline(never)]
    fn sub(self, other: Self) -> Self {
        self.join(other, self.value - other.value, [T::one(), -T::one(), T::zero()])
    }
}

impl<T: Real> Mul for Taped<'_, T> {
    type Output = Self;
    #[inline(never)]
    fn mul(self, other: Self) -> Self {
        self.join(other, self.value * other.value, [other.value, self.value, T::one()])
    }
}

impl<T: Real> Div for Taped<'_, T> {
    type Output = Self;
    #[inline(never)]
    fn div(self, other: Self) -> Self {
        let inverse = other.value.recip();
        let reciprocal = other.chain(inverse, -inverse * inverse, T::of(2.0) * inverse * inverse * inverse);
        Self { value: self.value / other.value, ..self * reciprocal }
    }
}

crate::literal_arithmetic!(['t, T: Real] Taped<'t, T>);

/// A finished record, with room to sweep it.
pub(crate) struct Record<'a, T> {
    variables: usize,
    nodes: &'a [Node<T>],
    adjoints: &'a mut [T],
    tangents: &'a mut [[T; LANES]],
    /// The derivatives of the adjoints.
    seconds: &'a mut [[T; LANES]],
}

impl<'a, T: Real> Record<'a, T> {
    /// Records `function` of this many `variables` in `storage`.
    ///
    /// # Errors
    /// The length that the storage needs, if it is too short.
    pub fn of(storage: &'a mut [T], variables: usize, function: impl FnOnce(&Tape<'_, T>)) -> Result<Self, usize> {
        let capacity = storage.len() / NODE_LEN;
        let (nodes, rest) = storage.split_at_mut(5 * capacity);
        let nodes = nodes.as_chunks_mut().0;
        let tape = Tape { nodes: Cell::from_mut(nodes).as_slice_of_cells(), length: Cell::new(1 + variables) };
        function(&tape);
        let length = tape.length.get();
        let nodes = nodes.get(..length).ok_or(length * NODE_LEN)?;
        let (adjoints, rest) = rest.split_at_mut(length);
        let (tangents, seconds) = rest.as_chunks_mut().0[..2 * length].split_at_mut(length);
        Ok(Self { variables, nodes, adjoints, tangents, seconds })
    }

    /// Chooses the sum whose Hessian [`backward`](Self::backward) finds: results, by their
    /// handles, each with its weight.
    pub fn weigh(&mut self, results: impl Iterator<Item = ([T; 2], T)>) {
        self.adjoints.fill(T::zero());
        results.for_each(|([node, scale], weight)| self.adjoints[node.unpack()] += scale * weight);
        for i in (1 + self.variables..self.nodes.len()).rev() {
            let ([a, b, by_a, by_b, _], adjoint) = (self.nodes[i], self.adjoints[i]);
            self.adjoints[a.unpack()] += by_a * adjoint;
            self.adjoints[b.unpack()] += by_b * adjoint;
        }
    }

    /// Differentiates everything by the variables from number `first` on.
    pub fn forward(&mut self, first: usize) {
        let tangents = &mut *self.tangents;
        for (node, tangent) in tangents[..=self.variables].iter_mut().enumerate() {
            *tangent = each(|lane| if node == 1 + first + lane { T::one() } else { T::zero() });
        }
        for i in 1 + self.variables..self.nodes.len() {
            let [a, b, by_a, by_b, _] = self.nodes[i];
            let (a, b) = (tangents[a.unpack()], tangents[b.unpack()]);
            tangents[i] = each(|lane| by_a * a[lane] + by_b * b[lane]);
        }
    }

    /// A result's derivatives from the last [`forward`](Self::forward).
    pub fn derivatives(&self, [node, scale]: [T; 2]) -> [T; LANES] {
        each(|lane| scale * self.tangents[node.unpack()][lane])
    }

    /// For each variable, the Hessian's entries in the columns of the last [`forward`](Self::forward).
    pub fn backward(&mut self) -> &[[T; LANES]] {
        let add = |sum: &mut [T; LANES], term: [T; LANES]| *sum = each(|lane| sum[lane] + term[lane]);
        let seconds = &mut *self.seconds;
        seconds.fill([T::zero(); LANES]);
        for i in (1 + self.variables..self.nodes.len()).rev() {
            let ([a, b, by_a, by_b, mixed], own) = (self.nodes[i], seconds[i]);
            let (a, b, bend) = (a.unpack(), b.unpack(), mixed * self.adjoints[i]);
            if mixed.is_zero() {
                add(&mut seconds[a], each(|lane| by_a * own[lane]));
                add(&mut seconds[b], each(|lane| by_b * own[lane]));
                continue;
            }
            let (along_a, along_b) = (self.tangents[a], self.tangents[b]);
            add(&mut seconds[a], each(|lane| by_a * own[lane] + bend * along_b[lane]));
            add(&mut seconds[b], each(|lane| by_b * own[lane] + bend * along_a[lane]));
        }
        &seconds[1..=self.variables]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn function<S: Scalar>([a, b, c]: [S; 3]) -> [S; 2] {
        let mixed = (a * b).sin() * c.exp() / (2.0 + b.cos()) - a.atan2(-c) * b.ln();
        [mixed, 3.0 - (a * a + c).sqrt().max(b - 5.0) * S::select(c.above(0.0), 2.0, b).powi(3) * b.tanh()]
    }

    #[test]
    fn derivatives_match_central_differences() {
        let (point, weights, mut storage) = ([0.7, 1.3, 0.4], [1.5, -0.8], [0.0; 60 * NODE_LEN]);
        let mut handles = [[0.0; 2]; 2];
        let mut record = Record::of(&mut storage, 3, |tape| {
            handles = function(core::array::from_fn(|i| tape.variable(i, point[i]))).map(Taped::handle);
        })
        .unwrap();
        record.weigh(handles.into_iter().zip(weights));
        record.forward(0);
        let (gradients, hessian) = (handles.map(|handle| record.derivatives(handle)), record.backward());

        let at = |i: usize, di: f64, j: usize, dj: f64| {
            let mut moved = point;
            moved[i] += 1e-4 * di;
            moved[j] += 1e-4 * dj;
            function(moved)
        };
        for (i, j) in (0..9).map(|entry| (entry / 3, entry % 3)) {
            let sum = |di, dj| weights[0] * at(i, di, j, dj)[0] + weights[1] * at(i, di, j, dj)[1];
            let second = (sum(1.0, 1.0) - sum(1.0, -1.0) - sum(-1.0, 1.0) + sum(-1.0, -1.0)) / 4e-8;
            let first = (at(i, 1.0, i, 0.0)[j % 2] - at(i, -1.0, i, 0.0)[j % 2]) / 2e-4;
            assert!((hessian[i][j] - second).abs() < 1e-5 && (gradients[j % 2][i] - first).abs() < 1e-6);
        }
    }
}
