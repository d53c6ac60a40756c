//! A recorded function at one point, for any scalar.
//!
//! On plain numbers the time would go on branches and on waiting for results. So their products are all in one list,
//! in which neighbours do not depend on each other, and each result has the next place.

use super::graph::Function;
use super::sums::{Apply, Product, Scaled, Step, Sums, is_plain, sorted_by_key};
use hpi_core::{Real, Scalar};
use std::sync::OnceLock;

/// A function with at most this many results on the way has them on the stack.
const FEW: usize = 48;

/// `scale a b + c`, from their places.
#[derive(Clone, Copy, Debug)]
struct Update {
    scale: f64,
    places: [u32; 3],
}

/// Its places have a one, the inputs, a zero, and then each result in turn.
#[derive(Debug)]
pub(super) struct Schedule {
    updates: Vec<Update>,
    /// The steps that are no sums, each after this many updates. They read from places.
    others: Vec<(usize, Step)>,
    /// The place of each slot.
    pub places: Vec<u32>,
    pub length: usize,
}

/// A product of a sum, or another step.
#[derive(Clone, Copy)]
struct Task {
    /// The length of the longest chain that leads to it; doubled, and one more if it is no product.
    depth: u32,
    step: usize,
    product: Option<Product>,
}

fn tasks(sums: &Sums) -> Vec<Task> {
    let (mut depths, mut tasks, mut products) = (vec![0u32; 1 + sums.inputs], Vec::new(), Vec::new());
    for (step, own) in sums.steps.iter().enumerate() {
        let after = |operands: &[Scaled]| operands.iter().map(|own| depths[own.slot as usize] + 1).max().unwrap_or(1);
        let mut depth = match own {
            Step::Sum(_) => 0,
            Step::Elementary(_, operands) => after(operands),
            Step::Apply(_, arguments) => after(arguments),
            Step::Output(_) => depths[depths.len() - 1],
        };
        if let Step::Sum(range) = own {
            let ready = |Product { slots: [a, b], .. }: &Product| depths[*a as usize].max(depths[*b as usize]);
            sums.products[range.clone()].clone_into(&mut products);
            products.sort_by_key(ready);
            for product in &products {
                depth = depth.max(ready(product)) + 1;
                tasks.push(Task { depth: 2 * depth, step, product: Some(*product) });
            }
        } else {
            tasks.push(Task { depth: 2 * depth + 1, step, product: None });
        }
        depths.push(depth);
    }
    sorted_by_key(&tasks, 2 * depths.iter().max().map_or(0, |&depth| depth as usize + 1), |task| task.depth)
}

impl Schedule {
    pub fn new(sums: &Sums) -> Self {
        let (zero, mut updates, mut others) = (1 + sums.inputs as u32, Vec::new(), Vec::new());
        let mut places: Vec<_> = (0..sums.slots() as u32).map(|slot| slot.min(zero)).collect();
        for (Task { step, product, .. }, place) in tasks(sums).into_iter().zip(zero + 1..) {
            let (target, of) = (1 + sums.inputs + step, |slot: u32| places[slot as usize]);
            match product {
                Some(Product { scale, slots: [a, b] }) => {
                    updates.push(Update { scale, places: [of(a), of(b), places[target]] })
                }
                None => {
                    let mut step = sums.steps[step].clone();
                    step.operands_mut().iter_mut().for_each(|operand| operand.slot = of(operand.slot));
                    others.push((updates.len(), step));
                }
            }
            places[target] = place;
        }
        Self { length: zero as usize + 1 + updates.len() + others.len(), updates, others, places }
    }

    /// Fills in all `values`, for the inputs that `input` gives.
    #[inline]
    pub fn run<S: Scalar>(&self, input: impl Fn(usize) -> S, apply: Apply<'_, S>, values: &mut [S]) {
        let zero = self.length - self.updates.len() - self.others.len() - 1;
        (1..zero).for_each(|place| values[place] = input(place - 1));
        (values[0], values[zero]) = (S::from(1.0), S::from(0.0));
        self.run_from(zero + 1, apply, values);
    }

    #[inline(never)]
    fn run_from<S: Scalar>(&self, mut place: usize, apply: Apply<'_, S>, values: &mut [S]) {
        let (mut applied, mut done) = (Vec::new(), 0);
        for other in self.others.iter().map(Some).chain([None]) {
            let end = other.map_or(self.updates.len(), |other| other.0);
            for &Update { scale, places: [a, b, c] } in &self.updates[std::mem::replace(&mut done, end)..end] {
                values[place] =
                    S::lift(S::Real::of(scale)) * values[a as usize] * values[b as usize] + values[c as usize];
                place += 1;
            }
            let Some((_, step)) = other else { return };
            values[place] = step.evaluate(values, |operand| operand.read(values).above(0.5), apply, &mut applied).0;
            place += 1;
        }
    }

    #[inline(always)]
    pub fn read<S: Scalar>(&self, output: Scaled, values: &[S]) -> S {
        Scaled { slot: self.places[output.slot as usize], ..output }.read(values)
    }
}

#[derive(Debug)]
pub(crate) struct Evaluator {
    sums: Sums,
    schedule: OnceLock<Schedule>,
}

impl Evaluator {
    pub fn new(function: &Function) -> Self {
        Self { sums: Sums::new(function), schedule: OnceLock::new() }
    }

    pub fn outputs(&self) -> usize {
        self.sums.outputs.len()
    }

    /// Writes the `outputs` for the inputs that `input` gives.
    #[inline]
    pub fn run<S: Scalar>(&self, input: impl Fn(usize) -> S, apply: Apply<'_, S>, outputs: &mut [S]) {
        let outputs = outputs.iter_mut().zip(&self.sums.outputs);
        if const { is_plain::<S>() } {
            let (schedule, zero) = (self.schedule.get_or_init(|| Schedule::new(&self.sums)), S::from(0.0));
            let (mut stack, mut heap) = ([zero; FEW], Vec::new());
            let values = stack.get_mut(..schedule.length).unwrap_or_else(|| {
                heap.resize(schedule.length, zero);
                &mut heap
            });
            schedule.run(input, apply, values);
            outputs.for_each(|(slot, &output)| *slot = schedule.read(output, values));
        } else {
            let slots = self.sums.evaluate(&input, apply);
            outputs.for_each(|(slot, output)| *slot = output.read(&slots));
        }
    }
}
