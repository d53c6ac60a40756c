//! The Jacobian of a recorded function, and the Hessian of a weighted sum of its outputs: forward over reverse mode
//! (Griewank and Walther, 2008).
//!
//! A step's *tangent* is its gradient by the variables, and its *adjoint* is the sum's derivative by the step. Each
//! tangent is a linear combination of earlier ones. Each adjoint's gradient is one of later such gradients and of
//! tangents. So both sweeps are one list of linear combinations of vectors, which is laid out once.

use super::evaluation::Schedule;
use super::graph::{Call, Function};
use super::sums::{Elementary, Product, Step, Sums, sorted_by_key};
use std::cell::RefCell;

/// `scale` times the number at `coefficient` times the vector at `source`.
#[derive(Clone, Copy, Debug, Default)]
struct Edge {
    scale: f64,
    coefficient: u32,
    source: u32,
}

/// The vector at `target` is the sum of the edges from the last combination's `end` to its own.
#[derive(Clone, Copy, Debug)]
struct Combination {
    target: u32,
    end: u32,
}

/// Combinations of the vectors in some registers. The variables' own tangents have the first of those.
#[derive(Debug, Default)]
struct Sweep {
    edges: Vec<Edge>,
    combinations: Vec<Combination>,
    registers: usize,
    /// Where each row of its result is, unless that is zero.
    rows: Vec<Option<u32>>,
}

/// From this many edges on, the Hessian is found in `f32`. That halves the time, and Newton's method needs no more.
const SINGLE_FROM: usize = 10_000;

/// An elementary step's numbers: its derivatives by its last two operands, then its second derivatives by the first of
/// those, by both and by the second. A function of one operand has it in the first of the two places.
const PARTIALS: usize = 5;

#[derive(Debug)]
pub(crate) struct Derivatives {
    sums: Sums,
    schedule: Schedule,
    variables: usize,
    /// The slot of each elementary step that depends on a variable.
    elementary: Vec<u32>,
    /// What each adjoint gets from later ones, by their places among the numbers.
    adjoints: Sweep,
    /// The tangents, and the gradients of the adjoints.
    forward: Sweep,
    backward: Sweep,
    /// For each forward combination, the backward register that gets a copy.
    copies: Vec<Option<u32>>,
}

/// What a thread keeps from one call to the next.
#[derive(Default)]
struct Memory {
    /// Those of the schedule.
    values: Vec<f64>,
    /// The slots, their adjoints and the partials.
    numbers: Vec<f64>,
    forward: Vec<f64>,
    backward: (Vec<f64>, Vec<f32>),
}

thread_local! {
    static MEMORY: RefCell<Memory> = RefCell::default();
}

impl Elementary {
    /// Where the operands are that it has derivatives by.
    fn arguments(self) -> std::ops::Range<usize> {
        match self {
            Self::Call(Call::Not | Call::Below | Call::AtMost | Call::And | Call::Or) => 0..0,
            Self::Call(Call::Select) => 1..3,
            Self::Call(Call::Atan2 | Call::Min | Call::Max) => 0..2,
            _ => 0..1,
        }
    }

    fn is_curved(self) -> bool {
        !matches!(self, Self::Call(Call::Select | Call::Min | Call::Max | Call::Abs | Call::Wrapped))
    }

    /// Where it has this `value`. At the zero of a square root or of a direction they are zero.
    fn partials(self, [a, b, _]: [f64; 3], value: f64) -> [f64; PARTIALS] {
        let either = |is_first: bool| [f64::from(is_first), f64::from(!is_first), 0.0, 0.0, 0.0];
        let [slope, curvature] = match self {
            Self::Call(Call::Select) => return either(a > 0.5),
            Self::Call(Call::Min | Call::Max) => return either(value == a),
            Self::Call(Call::Atan2) => {
                let [by_a, by_b] = [b, -a].map(|side| side / (a * a + b * b));
                return [by_a, by_b, 2.0 * by_a * by_b, by_b * by_b - by_a * by_a, -2.0 * by_a * by_b];
            }
            Self::Sine => [a.cos(), -value],
            Self::Cosine => [-a.sin(), -value],
            Self::Inverse => [-value * value, 2.0 * value * value * value],
            Self::Call(Call::Sqrt) => [0.5 / value, -0.25 / (value * a)],
            Self::Call(Call::Exp) => [value, value],
            Self::Call(Call::Ln) => [1.0 / a, -1.0 / (a * a)],
            Self::Call(Call::Tanh) => [1.0 - value * value, -2.0 * value * (1.0 - value * value)],
            Self::Call(Call::Abs) => [if a < 0.0 { -1.0 } else { 1.0 }, 0.0],
            Self::Call(_) => [1.0, 0.0],
        };
        [slope, 0.0, curvature, 0.0, 0.0]
    }
}

/// A precision of the vectors.
trait Precision: Copy + Default + Into<f64> {
    fn of(value: f64) -> Self;
    /// `self a + sum`.
    fn times_plus<const FUSED: bool>(self, a: Self, sum: Self) -> Self;
}

macro_rules! precisions {
    ($($type:ty),*) => {$(
        impl Precision for $type {
            #[inline(always)]
            fn of(value: f64) -> Self {
                value as Self
            }
            #[inline(always)]
            fn times_plus<const FUSED: bool>(self, a: Self, sum: Self) -> Self {
                if FUSED { self.mul_add(a, sum) } else { self * a + sum }
            }
        }
    )*};
}
precisions!(f32, f64);

#[inline(always)]
fn combine<const FUSED: bool, T: Precision, const W: usize>(
    edges: &[Edge],
    numbers: &[f64],
    registers: &[[T; W]],
) -> [T; W] {
    let mut sum = [T::default(); W];
    for edge in edges {
        let (factor, vector) =
            (T::of(edge.scale * numbers[edge.coefficient as usize]), &registers[edge.source as usize]);
        for i in 0..W {
            sum[i] = factor.times_plus::<FUSED>(vector[i], sum[i]);
        }
    }
    sum
}

impl Sweep {
    /// Adds a combination, unless it has no edges.
    fn push(&mut self, target: u32, edges: impl Iterator<Item = Edge>) -> bool {
        let before = self.edges.len();
        self.edges.extend(edges);
        self.combinations
            .extend((self.edges.len() > before).then_some(Combination { target, end: self.edges.len() as u32 }));
        self.edges.len() > before
    }

    /// Puts its `vectors` into as few registers as may be, so that they stay in the cache. Returns those of the vectors
    /// that are `given` beforehand, where it needs them.
    fn allocate_registers(&mut self, variables: usize, given: &[u32], vectors: usize) -> Vec<Option<u32>> {
        let (mut last_use, mut register) = (vec![None; vectors], vec![0; vectors]);
        self.edges.iter().zip(0..).for_each(|(edge, index)| last_use[edge.source as usize] = Some(index));
        self.rows.iter().flatten().for_each(|&vector| last_use[vector as usize] = Some(u32::MAX));
        let needed = given.iter().filter(|&&vector| last_use[vector as usize].is_some());
        for vector in (1..=variables as u32).chain(needed.copied()) {
            (register[vector as usize], self.registers) = (self.registers as u32, self.registers + 1);
        }
        let (mut free, mut begin) = (Vec::new(), 0);
        for Combination { target, end } in &mut self.combinations {
            for index in std::mem::replace(&mut begin, *end)..*end {
                let source = &mut self.edges[index as usize].source;
                let vector = std::mem::replace(source, register[*source as usize]) as usize;
                free.extend((last_use[vector] == Some(index)).then_some(*source));
            }
            register[*target as usize] = free.pop().unwrap_or(self.registers as u32);
            *target = register[*target as usize];
            self.registers = self.registers.max(*target as usize + 1);
        }
        self.rows.iter_mut().flatten().for_each(|vector| *vector = register[*vector as usize]);
        given.iter().map(|&vector| last_use[vector as usize].map(|_| register[vector as usize])).collect()
    }

    /// Its registers in `memory`, with the tangents of `variables` by the `W` of them from the `first` on.
    #[inline(always)]
    fn begin<'a, T: Precision, const W: usize>(
        &self,
        memory: &'a mut Vec<T>,
        variables: usize,
        first: usize,
    ) -> &'a mut [[T; W]] {
        memory.resize(memory.len().max(W * self.registers + 16), T::default());
        let aligned = memory.as_ptr().align_offset(64).min(16);
        let registers = memory[aligned..].as_chunks_mut::<W>().0;
        registers[..variables].fill([T::default(); W]);
        (first..variables.min(first + W)).for_each(|variable| registers[variable][variable - first] = T::of(1.0));
        registers
    }

    /// Writes those columns of its result into the `rows`, each times its scale.
    #[inline(always)]
    fn finish<'a, T: Precision, const W: usize>(
        &self,
        registers: &[[T; W]],
        first: usize,
        rows: impl Iterator<Item = (&'a mut [f64], f64)>,
    ) {
        for ((row, scale), register) in rows.zip(&self.rows) {
            let vector = register.map_or([T::default(); W], |register| registers[register as usize]);
            row[first..].iter_mut().zip(vector).for_each(|(slot, entry)| *slot = scale * entry.into());
        }
    }
}

impl Derivatives {
    /// By the first inputs of `function`, which are its `variables`. It must apply no subroutine.
    pub fn new(function: &Function, variables: usize) -> Self {
        let sums = Sums::new(function);
        let (slots, mut elementary) = (sums.slots() as u32, Vec::new());
        let mut moves: Vec<_> = (0..slots as usize).map(|slot| (1..=variables).contains(&slot)).collect();
        // A bend leads from one operand's tangent to the gradient of another's adjoint.
        let (mut first_order, mut second_order) = (Vec::new(), Vec::new());
        for (step, target) in sums.steps.iter().zip(1 + sums.inputs as u32..) {
            let before = first_order.len();
            match step {
                Step::Sum(products) => {
                    for &Product { scale, slots: [a, b] } in &sums.products[products.clone()] {
                        let (scale, pairs) =
                            if a == b { (2.0 * scale, &[[a, b]][..]) } else { (scale, &[[a, b], [b, a]][..]) };
                        for &[source, other] in pairs.iter().filter(|pair| moves[pair[0] as usize]) {
                            first_order.push((Edge { scale, coefficient: other, source }, target));
                            if moves[other as usize] {
                                second_order.push((Edge { scale, coefficient: slots + target, source }, other));
                            }
                        }
                    }
                }
                Step::Elementary(kind, operands) => {
                    let partials = 2 * slots + (PARTIALS * elementary.len()) as u32;
                    let moving = || (0..).zip(&operands[kind.arguments()]).filter(|(_, own)| moves[own.slot as usize]);
                    for (i, a) in moving() {
                        first_order.push((Edge { scale: a.scale, coefficient: partials + i, source: a.slot }, target));
                        for (j, b) in moving().filter(|_| kind.is_curved()) {
                            let edge =
                                Edge { scale: a.scale * b.scale, coefficient: partials + 2 + i + j, source: a.slot };
                            second_order.push((edge, b.slot));
                        }
                    }
                    elementary.extend((first_order.len() > before).then_some(target));
                }
                Step::Apply(..) | Step::Output(_) => unreachable!("the function applies no subroutine"),
            }
            moves[target as usize] = first_order.len() > before;
        }

        let mut forward = Sweep::default();
        for row in first_order.chunk_by(|a, b| a.1 == b.1) {
            forward.push(row[0].1, row.iter().map(|edge| edge.0));
        }
        forward.rows = sums.outputs.iter().map(|output| moves[output.slot as usize].then_some(output.slot)).collect();

        // A tangent has the number of its slot, and the gradients of the adjoints follow those.
        second_order
            .extend(first_order.iter().map(|&(edge, target)| (Edge { source: slots + target, ..edge }, edge.source)));
        let mut adjoints = Sweep::default();
        let (mut backward, mut is_set) =
            (Sweep::default(), [vec![true; moves.len()], vec![false; moves.len()]].concat());
        for row in sorted_by_key(&second_order, moves.len(), |edge| edge.1).chunk_by(|a, b| a.1 == b.1).rev() {
            let (target, edges) = (slots + row[0].1, row.iter().map(|own| own.0));
            adjoints.push(target, edges.clone().filter(|edge| edge.source >= slots));
            is_set[target as usize] = backward.push(target, edges.filter(|edge| is_set[edge.source as usize]));
        }
        backward.rows = (slots + 1..).take(variables).map(|row| is_set[row as usize].then_some(row)).collect();

        let tangents: Vec<_> = forward.combinations.iter().map(|combination| combination.target).collect();
        forward.allocate_registers(variables, &[], moves.len());
        let copies = backward.allocate_registers(variables, &tangents, is_set.len());
        Self { schedule: Schedule::new(&sums), sums, variables, elementary, adjoints, forward, backward, copies }
    }

    /// Whether its Hessian is found in `f32`.
    pub fn is_long(&self) -> bool {
        self.backward.edges.len() >= SINGLE_FROM
    }

    /// A measure of the work in [`expand`](Self::expand).
    pub fn work(&self) -> usize {
        self.backward.edges.len() * self.variables
    }

    /// Writes the `outputs` for the inputs that `input` gives.
    pub fn evaluate(&self, input: &dyn Fn(usize) -> f64, outputs: &mut [f64]) {
        MEMORY.with_borrow_mut(|Memory { values, .. }| self.fill_values(input, values, outputs));
    }

    fn fill_values(&self, input: &dyn Fn(usize) -> f64, values: &mut Vec<f64>, outputs: &mut [f64]) {
        values.resize(values.len().max(self.schedule.length), 0.0);
        self.schedule.run(input, &|_, _| Vec::new(), values);
        outputs
            .iter_mut()
            .zip(&self.sums.outputs)
            .for_each(|(slot, &output)| *slot = self.schedule.read(output, values));
    }

    /// Finds the slots and the partials, and the adjoints of the outputs, which then take the place of their `weights`.
    fn fill_partials(&self, input: &dyn Fn(usize) -> f64, [values, numbers]: [&mut Vec<f64>; 2], weights: &mut [f64]) {
        let (count, finite) = (self.sums.slots(), |number: f64| if number.is_finite() { number } else { 0.0 });
        numbers.resize(numbers.len().max(2 * count + PARTIALS * self.elementary.len()), 0.0);
        let (slots, rest) = numbers.split_at_mut(count);
        let (adjoints, partials) = rest.split_at_mut(count);
        adjoints.fill(0.0);
        weights
            .iter()
            .zip(&self.sums.outputs)
            .for_each(|(weight, output)| adjoints[output.slot as usize] += output.scale * weight);
        self.fill_values(input, values, weights);
        slots.iter_mut().zip(&self.schedule.places).for_each(|(slot, &place)| *slot = values[place as usize]);
        for (&slot, partials) in self.elementary.iter().zip(partials.as_chunks_mut().0) {
            if let Step::Elementary(kind, operands) = &self.sums.steps[slot as usize - 1 - self.sums.inputs] {
                *partials =
                    kind.partials(operands.map(|operand| operand.read(slots)), slots[slot as usize]).map(finite);
            }
        }
        // What is not finite and yet leaves the outputs so lies in a branch that is not taken.
        slots.iter_mut().for_each(|slot| *slot = finite(*slot));
    }

    /// Finds the other adjoints, and multiplies the second partials by theirs.
    fn fill_adjoints(&self, numbers: &mut [f64]) {
        let (count, mut begin) = (self.sums.slots(), 0);
        for &Combination { target, end } in &self.adjoints.combinations {
            let edges = &self.adjoints.edges[std::mem::replace(&mut begin, end) as usize..end as usize];
            let term = |edge: &Edge| edge.scale * numbers[edge.coefficient as usize] * numbers[edge.source as usize];
            numbers[target as usize] += edges.iter().map(term).sum::<f64>();
        }
        for (index, &slot) in self.elementary.iter().enumerate() {
            let adjoint = numbers[count + slot as usize];
            numbers[2 * count + PARTIALS * index..][2..PARTIALS].iter_mut().for_each(|second| *second *= adjoint);
        }
    }

    /// As [`evaluate`](Self::evaluate), with the `jacobian` and any `hessian`, both by rows. `outputs` has their weights
    /// beforehand. `FUSED` says whether the caller's instructions have a fused multiply-add.
    #[inline(always)]
    pub fn expand<const FUSED: bool>(
        &self,
        input: &dyn Fn(usize) -> f64,
        [outputs, jacobian, hessian]: [&mut [f64]; 3],
    ) {
        // A closure would not have the caller's instructions.
        let mut memory = MEMORY.take();
        let Memory { values, numbers, forward, backward: (double, single) } = &mut memory;
        self.fill_partials(input, [values, numbers], outputs);
        if !hessian.is_empty() {
            self.fill_adjoints(numbers);
        }
        let is_long = self.is_long();
        match self.variables {
            _ if !is_long => {}
            ..=24 => self.sweep::<FUSED, _, 24>(numbers, (forward, single), jacobian, hessian),
            41..=56 => self.sweep::<FUSED, _, 56>(numbers, (forward, single), jacobian, hessian),
            _ => self.sweep::<FUSED, _, 40>(numbers, (forward, single), jacobian, hessian),
        }
        match self.variables {
            _ if is_long && hessian.iter().sum::<f64>().is_finite() => {}
            ..=8 => self.sweep::<FUSED, _, 8>(numbers, (forward, double), jacobian, hessian),
            _ => self.sweep::<FUSED, _, 20>(numbers, (forward, double), jacobian, hessian),
        }
        MEMORY.set(memory);
    }

    /// Takes `W` variables at a time, and finds the Hessian in the precision `T`.
    #[inline(always)]
    fn sweep<const FUSED: bool, T: Precision, const W: usize>(
        &self,
        numbers: &[f64],
        (forward, backward): (&mut Vec<f64>, &mut Vec<T>),
        jacobian: &mut [f64],
        hessian: &mut [f64],
    ) {
        for first in (0..self.variables).step_by(W) {
            let tangents = self.forward.begin::<_, W>(forward, self.variables, first);
            let (seconds, mut begin) = (self.backward.begin::<_, W>(backward, self.variables, first), 0);
            for (&Combination { target, end }, copy) in self.forward.combinations.iter().zip(&self.copies) {
                let edges = &self.forward.edges[std::mem::replace(&mut begin, end) as usize..end as usize];
                tangents[target as usize] = combine::<FUSED, _, W>(edges, numbers, tangents);
                if let Some(copy) = copy.filter(|_| !hessian.is_empty()) {
                    let (source, copy) = (&tangents[target as usize], &mut seconds[copy as usize]);
                    for i in 0..W {
                        copy[i] = T::of(source[i]);
                    }
                }
            }
            let scales = self.sums.outputs.iter().map(|output| output.scale);
            self.forward.finish(tangents, first, jacobian.chunks_exact_mut(self.variables).zip(scales));
            if hessian.is_empty() {
                continue;
            }
            begin = 0;
            for &Combination { target, end } in &self.backward.combinations {
                let edges = &self.backward.edges[std::mem::replace(&mut begin, end) as usize..end as usize];
                seconds[target as usize] = combine::<FUSED, _, W>(edges, numbers, seconds);
            }
            self.backward.finish(seconds, first, hessian.chunks_exact_mut(self.variables).map(|row| (row, 1.0)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::graph::Term;
    use hpi_core::Scalar;

    /// The last input is no variable. The logarithm of `-a` is in a branch that is not taken.
    fn function<S: Scalar>(x: &[S], rounds: usize) -> Vec<S> {
        let (a, b, c, given) = (x[0], x[x.len() / 2], x[x.len() - 2], x[x.len() - 1]);
        let mixed = (a * b).sin() * c.exp() / (2.0 + b.cos()) - (3.0 * a).atan2(-c) * b.ln();
        let chosen = (a * a + c).sqrt().max(b - 5.0) * S::select(c.above(0.0), b, (-a).ln()).powi(3) * b.tanh();
        let all = x.iter().fold(given, |sum, &own| 0.9 * sum - own * (7.0 * c).wrapped());
        let long = (0..rounds).fold(all, |own, round| own + 1e-4 * (own * x[round % x.len()]).sin());
        vec![mixed, 3.0 - chosen, -2.0 * mixed, given, -b, all * long]
    }

    #[test]
    fn they_match_central_differences_for_any_number_of_variables() {
        for (count, rounds) in [(3, 0), (12, 0), (33, 0), (4, 2000), (26, 2000), (42, 2000)] {
            let point: Vec<_> = (0..=count).map(|i| 0.6 + 0.7 * (0.618 * i as f64).fract()).collect();
            let recorded = Function::record_exactly(|fresh| function::<Term>(&fresh(count + 1), rounds));
            let weights = [1.5, -0.8, 0.3, 2.0, 1.0, 0.01];
            let (mut outputs, mut jacobian, mut hessian) = (weights, vec![9.0; 6 * count], vec![9.0; count * count]);
            let derivatives = Derivatives::new(&recorded, count);
            assert_eq!(derivatives.is_long(), rounds > 0);
            derivatives.expand::<false>(&|i| point[i], [&mut outputs, &mut jacobian, &mut hessian]);

            let at = |i: usize, di: f64, j: usize, dj: f64| {
                let mut moved = point.clone();
                moved[i] += 1e-4 * di;
                moved[j] += 1e-4 * dj;
                function(&moved, rounds)
            };
            let is_near = |found: f64, wanted: f64, share: f64| (found - wanted).abs() <= share * (1.0 + wanted.abs());
            assert!(outputs.iter().zip(function(&point, rounds)).all(|(&found, wanted)| is_near(found, wanted, 1e-13)));
            for (i, j) in (0..count * count).step_by(1 + rounds / 200).map(|entry| (entry / count, entry % count)) {
                let sum = |di, dj| at(i, di, j, dj).iter().zip(weights).map(|(own, weight)| own * weight).sum::<f64>();
                let second = (sum(1.0, 1.0) - sum(1.0, -1.0) - sum(-1.0, 1.0) + sum(-1.0, -1.0)) / 4e-8;
                let first = (at(i, 1.0, i, 0.0)[j % 6] - at(i, -1.0, i, 0.0)[j % 6]) / 2e-4;
                assert!(is_near(hessian[i * count + j], second, 1e-4), "{count}: {i}, {j}");
                assert!(is_near(jacobian[j % 6 * count + i], first, 1e-5), "{count}: {i}, {j}");
            }
        }
    }
}
