//! A recorded function in fewer and longer steps. Each is a sum of products or a call, and constant factors and signs
//! have no step of their own.

use super::graph::{Call, Function, Operation, Term};
use hpi_core::{Real, Scalar};
use std::ops::Range;

/// The slot that holds a one. The inputs follow it, and then the result of each step.
pub(crate) const ONE: u32 = 0;

/// From a subroutine's number and its arguments to its outputs.
pub(crate) type Apply<'a, S> = &'a dyn Fn(usize, Vec<S>) -> Vec<S>;

/// A multiple of what a slot holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Scaled {
    pub scale: f64,
    pub slot: u32,
}

/// A multiple of the product of two slots.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Product {
    pub scale: f64,
    pub slots: [u32; 2],
}

/// What is neither a sum nor a product.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Elementary {
    Sine,
    Cosine,
    Inverse,
    Call(Call),
}

#[derive(Clone, Debug)]
pub(crate) enum Step {
    /// Of these products.
    Sum(Range<usize>),
    Elementary(Elementary, [Scaled; 3]),
    /// The subroutine with this number. Its own slot stays empty, and the outputs that are needed follow it.
    Apply(usize, Vec<Scaled>),
    Output(usize),
}

#[derive(Debug)]
pub(crate) struct Sums {
    pub inputs: usize,
    pub steps: Vec<Step>,
    pub products: Vec<Product>,
    pub outputs: Vec<Scaled>,
}

/// `items` in the order of their keys, which are below `count`.
pub(super) fn sorted_by_key<T: Copy>(items: &[T], count: usize, key: impl Fn(&T) -> u32) -> Vec<T> {
    let (mut places, mut sorted) = (vec![0; count + 1], items.to_vec());
    items.iter().for_each(|item| places[key(item) as usize + 1] += 1);
    (0..count).for_each(|index| places[index + 1] += places[index]);
    for item in items {
        sorted[places[key(item) as usize]] = *item;
        places[key(item) as usize] += 1;
    }
    sorted
}

/// The other factor of a product with a constant, and that constant.
fn multiple(operation: Operation) -> Option<(Term, f64)> {
    let Operation::Multiply(a, b) = operation else { return None };
    Some((a, b.value()?))
}

/// For each operation, whether it is a part of the one sum that needs it.
fn parts(function: &Function) -> Vec<bool> {
    let mut is_part = vec![false; function.operations.len()];
    for (index, operation) in function.needed().rev() {
        if matches!(operation, Operation::Add(..)) || (is_part[index] && multiple(operation).is_some()) {
            for node in operation.operands().filter_map(Term::node).filter(|&node| function.uses[node] == 1) {
                is_part[node] = matches!(function.operations[node], Operation::Add(..) | Operation::Multiply(..));
            }
        }
    }
    is_part
}

impl Sums {
    pub fn new(function: &Function) -> Self {
        let mut sums = Self { inputs: function.inputs, steps: Vec::new(), products: Vec::new(), outputs: Vec::new() };
        let (is_part, mut pending) = (parts(function), Vec::new());
        let mut places = vec![Scaled { scale: 0.0, slot: ONE }; is_part.len()];
        let place = |places: &[Scaled], term: Term| match term {
            Term::Constant(bits) => Scaled { scale: f64::from_bits(bits), slot: ONE },
            Term::Node(node, false) => places[node as usize],
            Term::Node(node, true) => Scaled { scale: -places[node as usize].scale, ..places[node as usize] },
        };
        for (index, operation) in function.needed().filter(|(index, _)| !is_part[*index]) {
            let of = |term| place(&places, term);
            let elementary = |kind, operands: [Term; 3]| Step::Elementary(kind, operands.map(of));
            let step = match (operation, multiple(operation)) {
                (Operation::Input(input), _) => {
                    places[index] = Scaled { scale: 1.0, slot: 1 + input as u32 };
                    continue;
                }
                (_, Some((term, factor))) => {
                    places[index] = Scaled { scale: factor * of(term).scale, ..of(term) };
                    continue;
                }
                (Operation::Sine(a), _) => elementary(Elementary::Sine, [a, Term::ZERO, Term::ZERO]),
                (Operation::Cosine(a), _) => elementary(Elementary::Cosine, [a, Term::ZERO, Term::ZERO]),
                (Operation::Inverse(a), _) => elementary(Elementary::Inverse, [a, Term::ZERO, Term::ZERO]),
                (Operation::Call(call, operands), _) => elementary(Elementary::Call(call), operands),
                (Operation::Apply(index), _) => {
                    let (number, arguments) = &function.applications[index];
                    Step::Apply(*number, arguments.iter().copied().map(of).collect())
                }
                (Operation::Output(_, output), _) => Step::Output(output),
                (Operation::Add(..) | Operation::Multiply(..), _) => {
                    let first = sums.products.len();
                    pending.push((Term::Node(index as u32, false), 1.0));
                    while let Some((term, scale)) = pending.pop() {
                        let part = term.node().filter(|&node| node == index || is_part[node]);
                        let signed = if term.is_negative() { -scale } else { scale };
                        let (scale, [a, b]) = match part.map(|node| function.operations[node]) {
                            Some(Operation::Add(a, b)) => {
                                pending.extend([(b, signed), (a, signed)]);
                                continue;
                            }
                            Some(Operation::Multiply(a, Term::Constant(bits))) => {
                                pending.push((a, signed * f64::from_bits(bits)));
                                continue;
                            }
                            Some(Operation::Multiply(a, b)) => (signed, [of(a), of(b)]),
                            _ => (scale, [of(term), Scaled { scale: 1.0, slot: ONE }]),
                        };
                        sums.products.push(Product { scale: scale * a.scale * b.scale, slots: [a.slot, b.slot] });
                    }
                    Step::Sum(first..sums.products.len())
                }
            };
            places[index] = Scaled { scale: 1.0, slot: sums.slots() as u32 };
            sums.steps.push(step);
        }
        sums.outputs = function.outputs.iter().map(|&output| place(&places, output)).collect();
        sums
    }

    pub fn slots(&self) -> usize {
        1 + self.inputs + self.steps.len()
    }

    /// All slots, step by step.
    #[inline(never)]
    pub(super) fn evaluate<S: Scalar>(&self, input: &dyn Fn(usize) -> S, apply: Apply<'_, S>) -> Vec<S> {
        let (mut slots, mut masks, mut applied) = (Vec::with_capacity(self.slots()), Vec::new(), Vec::new());
        slots.extend([S::from(1.0)].into_iter().chain((0..self.inputs).map(input)));
        for step in &self.steps {
            if let Step::Sum(products) = step {
                let mut sum = self.products[products.start].read(&slots);
                for product in &self.products[products.start + 1..products.end] {
                    sum = sum + product.read(&slots);
                }
                slots.push(sum);
                continue;
            }
            let mask = |operand: Scaled| match masks.binary_search_by_key(&operand.slot, |own: &(u32, S::Mask)| own.0) {
                Ok(found) => masks[found].1,
                Err(_) => operand.read(&slots).above(0.5),
            };
            let (value, condition) = step.evaluate(&slots, mask, apply, &mut applied);
            masks.extend(condition.map(|condition| (slots.len() as u32, condition)));
            slots.push(value);
        }
        slots
    }
}

impl Step {
    /// Those of a step that is no sum.
    pub(super) fn operands_mut(&mut self) -> &mut [Scaled] {
        match self {
            Self::Elementary(_, operands) => operands,
            Self::Apply(_, arguments) => arguments,
            Self::Sum(_) | Self::Output(_) => &mut [],
        }
    }

    /// The value of one that is no sum, and if it is a condition that too. `applied` keeps a subroutine's outputs.
    #[inline(always)]
    pub(super) fn evaluate<S: Scalar>(
        &self,
        slots: &[S],
        mask: impl Fn(Scaled) -> S::Mask,
        apply: Apply<'_, S>,
        applied: &mut Vec<S>,
    ) -> (S, Option<S::Mask>) {
        match self {
            Self::Elementary(kind, operands) => {
                return kind.evaluate(|i| operands[i].read(slots), |i| mask(operands[i]));
            }
            Self::Output(output) => return (applied[*output], None),
            Self::Apply(number, arguments) => {
                *applied = apply(*number, arguments.iter().map(|own| own.read(slots)).collect())
            }
            Self::Sum(_) => {}
        }
        (slots[ONE as usize], None)
    }
}

/// Whether it is one number, whose multiplication costs less than a branch.
pub(super) const fn is_plain<S: Scalar>() -> bool {
    size_of::<S>() == size_of::<S::Real>()
}

/// `scale` times `value`.
#[inline(always)]
fn scaled<S: Scalar>(scale: f64, value: S) -> S {
    match scale {
        1.0 if !is_plain::<S>() => value,
        -1.0 if !is_plain::<S>() => -value,
        _ => S::lift(S::Real::of(scale)) * value,
    }
}

impl Scaled {
    #[inline(always)]
    pub fn read<S: Scalar>(self, slots: &[S]) -> S {
        scaled(self.scale, slots[self.slot as usize])
    }
}

impl Product {
    #[inline(always)]
    fn read<S: Scalar>(self, slots: &[S]) -> S {
        let [a, b] = self.slots;
        let first = slots[a as usize];
        scaled(self.scale, if b == ONE { first } else { first * slots[b as usize] })
    }
}

impl Elementary {
    /// Its value, and if it is a condition that too. Each operand is taken by its index, as a `number` or as a `mask`.
    #[inline(always)]
    pub fn evaluate<S: Scalar>(
        self,
        number: impl Fn(usize) -> S,
        mask: impl Fn(usize) -> S::Mask,
    ) -> (S, Option<S::Mask>) {
        let condition = match self {
            Self::Sine => return (number(0).sin(), None),
            Self::Cosine => return (number(0).cos(), None),
            Self::Inverse => return (1.0 / number(0), None),
            Self::Call(Call::Sqrt) => return (number(0).sqrt(), None),
            Self::Call(Call::Exp) => return (number(0).exp(), None),
            Self::Call(Call::Ln) => return (number(0).ln(), None),
            Self::Call(Call::Tanh) => return (number(0).tanh(), None),
            Self::Call(Call::Abs) => return (number(0).abs(), None),
            Self::Call(Call::Wrapped) => return (number(0).wrapped(), None),
            Self::Call(Call::Atan2) => return (number(0).atan2(number(1)), None),
            Self::Call(Call::Min) => return (number(0).min(number(1)), None),
            Self::Call(Call::Max) => return (number(0).max(number(1)), None),
            Self::Call(Call::Select) => return (S::select(mask(0), number(1), number(2)), None),
            Self::Call(Call::Not) => !mask(0),
            Self::Call(Call::Below) => number(0).below(number(1)),
            Self::Call(Call::AtMost) => number(0).at_most(number(1)),
            Self::Call(Call::And) => mask(0) & mask(1),
            Self::Call(Call::Or) => mask(0) | mask(1),
        };
        (S::select(condition, 1.0, 0.0), Some(condition))
    }
}
