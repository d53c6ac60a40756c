//! Straight-line arithmetic, recorded. Zeros, ones and constants fold away, and nothing is worked out twice.

use hashbrown::HashTable;
use serde::Deserialize;
use std::cell::{Cell, RefCell};
use std::ops::{Add, Mul, Neg, Sub};

/// A constant this small is rounding, as in the cosine of a right angle.
const NEGLIGIBLE: f64 = 1e-15;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Term {
    /// An operation's result, which may be negated.
    Node(u32, bool),
    /// The bits of an `f64`.
    Constant(u64),
}

/// What is recorded as it is. A condition counts as one or zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Call {
    Sqrt,
    Exp,
    Ln,
    Tanh,
    Abs,
    Wrapped,
    Not,
    Atan2,
    Min,
    Max,
    Below,
    AtMost,
    And,
    Or,
    Select,
}

impl Call {
    pub fn evaluate(self, [a, b, c]: [f64; 3]) -> f64 {
        match self {
            Self::Sqrt => a.sqrt(),
            Self::Exp => a.exp(),
            Self::Ln => a.ln(),
            Self::Tanh => a.tanh(),
            Self::Abs => a.abs(),
            Self::Wrapped => hpi_core::Scalar::wrapped(a),
            Self::Not => 1.0 - a,
            Self::Atan2 => a.atan2(b),
            Self::Min | Self::And => hpi_core::Scalar::min(a, b),
            Self::Max | Self::Or => hpi_core::Scalar::max(a, b),
            Self::Below => f64::from(a < b),
            Self::AtMost => f64::from(a <= b),
            Self::Select => [c, b][usize::from(a > 0.5)],
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Operation {
    Input(usize),
    Add(Term, Term),
    Multiply(Term, Term),
    Sine(Term),
    Cosine(Term),
    Inverse(Term),
    Call(Call, [Term; 3]),
    /// The application with this index. Its outputs follow it.
    Apply(usize),
    Output(Term, usize),
}

/// A subroutine, by a number that its caller knows it by, with its arguments.
pub(super) type Application = (usize, Vec<Term>);

/// A function that is being recorded.
#[derive(Default)]
struct Record {
    operations: Vec<Operation>,
    /// The indices of the operations, by their hashes.
    indices: HashTable<u32>,
    applications: Vec<Application>,
    /// The result of each, where that follows from what is [assumed](Term::assume).
    assumed: Vec<Option<f64>>,
}

impl Record {
    fn assumed(&self, term: Term) -> Option<f64> {
        let Term::Node(index, negated) = term else { return term.value() };
        self.assumed[index as usize].map(|value| if negated { -value } else { value })
    }
}

thread_local! {
    static RECORD: RefCell<Record> = RefCell::default();
    static ROUNDING: Cell<f64> = const { Cell::new(NEGLIGIBLE) };
}

impl Operation {
    fn record(self) -> Term {
        RECORD.with_borrow_mut(|record| {
            let next = record.operations.len() as u32;
            let Record { operations, indices, .. } = record;
            let entry = indices.entry(
                self.hash(),
                |&index| operations[index as usize] == self,
                |&index| operations[index as usize].hash(),
            );
            let index = *entry.or_insert(next).get();
            if index == next {
                record.assumed.push(self.evaluate(|term| record.assumed(term)));
                record.operations.push(self);
            }
            Term::Node(index, false)
        })
    }

    #[inline]
    fn hash(self) -> u64 {
        let bits = |term: Term| match term {
            Term::Node(index, negated) => u64::from(index) << 1 | u64::from(negated),
            Term::Constant(bits) => bits ^ bits >> 32,
        };
        let [kind, a, b] = match self {
            Self::Input(index) | Self::Apply(index) => [0, index as u64, 0],
            Self::Add(a, b) => [1, bits(a), bits(b)],
            Self::Multiply(a, b) => [2, bits(a), bits(b)],
            Self::Sine(a) | Self::Cosine(a) | Self::Inverse(a) => [3, bits(a), 0],
            Self::Call(_, [a, b, _]) => [4, bits(a), bits(b)],
            Self::Output(a, index) => [5, bits(a), index as u64],
        };
        let mixed = [a, b]
            .into_iter()
            .fold(kind, |hash: u64, word| (hash.rotate_left(26) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15));
        mixed ^ mixed >> 32
    }

    /// None for an input or a subroutine, or if an operand has no value.
    fn evaluate(self, of: impl Fn(Term) -> Option<f64>) -> Option<f64> {
        Some(match self {
            Self::Input(_) | Self::Apply(_) | Self::Output(..) => return None,
            Self::Add(a, b) => of(a)? + of(b)?,
            Self::Multiply(a, b) => of(a)? * of(b)?,
            Self::Sine(a) => of(a)?.sin(),
            Self::Cosine(a) => of(a)?.cos(),
            Self::Inverse(a) => of(a)?.recip(),
            Self::Call(call, [a, b, c]) => call.evaluate([of(a)?, of(b)?, of(c)?]),
        })
    }

    pub fn operands(self) -> impl Iterator<Item = Term> {
        match self {
            Self::Input(_) | Self::Apply(_) => [None; 3],
            Self::Sine(a) | Self::Cosine(a) | Self::Inverse(a) | Self::Output(a, _) => [Some(a), None, None],
            Self::Add(a, b) | Self::Multiply(a, b) => [Some(a), Some(b), None],
            Self::Call(_, operands) => operands.map(Some),
        }
        .into_iter()
        .flatten()
    }
}

impl From<f64> for Term {
    #[inline]
    fn from(value: f64) -> Self {
        let round = if value.abs() < 0.5 { 0.0 } else { value.signum() };
        Self::Constant(if (value - round).abs() <= ROUNDING.get() { round } else { value }.to_bits())
    }
}

impl Term {
    pub const ZERO: Self = Self::Constant(0);

    #[inline]
    pub fn value(self) -> Option<f64> {
        if let Self::Constant(bits) = self { Some(f64::from_bits(bits)) } else { None }
    }

    pub(super) fn node(self) -> Option<usize> {
        if let Self::Node(index, _) = self { Some(index as usize) } else { None }
    }

    #[inline]
    pub(super) fn is_negative(self) -> bool {
        matches!(self, Self::Node(_, true)) || self.value().is_some_and(|value| value < 0.0)
    }

    #[inline]
    pub(super) fn negated_if(self, negative: bool) -> Self {
        if negative { -self } else { self }
    }

    #[inline]
    pub(super) fn size(self) -> Self {
        self.negated_if(self.is_negative())
    }

    pub fn sin_cos(self) -> (Self, Self) {
        self.value().map_or_else(
            || {
                let sine = Operation::Sine(self.size()).record().negated_if(self.is_negative());
                (sine, Operation::Cosine(self.size()).record())
            },
            |angle| (angle.sin().into(), angle.cos().into()),
        )
    }

    /// Operands that `call` does not take are zero.
    pub fn call(call: Call, operands: [Self; 3]) -> Self {
        Operation::Call(call, operands).record()
    }

    pub fn inverse(self) -> Self {
        self.value().map_or_else(|| Operation::Inverse(self).record(), |value| Self::Constant(value.recip().to_bits()))
    }

    /// [`call`](Self::call), or its value if all operands are constant.
    pub fn folded(call: Call, operands: [Self; 3]) -> Self {
        if let [Some(a), Some(b), Some(c)] = operands.map(Self::value) {
            return call.evaluate([a, b, c]).into();
        }
        match RECORD.with_borrow(|record| record.assumed(operands[0])).filter(|_| call == Call::Select) {
            Some(condition) => operands[if condition > 0.5 { 1 } else { 2 }],
            None => Self::call(call, operands),
        }
    }

    /// The `outputs` of the subroutine with this `number`, which is not recorded itself.
    pub fn apply(number: usize, arguments: Vec<Self>, outputs: usize) -> Vec<Self> {
        let application = (number, arguments);
        let index = RECORD.with_borrow_mut(|Record { applications, .. }| {
            applications.iter().position(|other| *other == application).unwrap_or_else(|| {
                applications.push(application);
                applications.len() - 1
            })
        });
        let applied = Operation::Apply(index).record();
        (0..outputs).map(|output| Operation::Output(applied, output).record()).collect()
    }

    /// Says what this input is, before it is used. That settles the choices which depend on it, and leaves derivatives whole.
    pub fn assume(self, value: f64) {
        self.node().inspect(|&node| RECORD.with_borrow_mut(|record| record.assumed[node] = Some(value)));
    }
}

impl Neg for Term {
    type Output = Self;
    #[inline]
    fn neg(self) -> Self {
        match self {
            Self::Node(index, negated) => Self::Node(index, !negated),
            Self::Constant(bits) => (-f64::from_bits(bits)).into(),
        }
    }
}

impl Add for Term {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        let (a, b) = (self.min(other), self.max(other));
        match (a.value(), b.value()) {
            (Some(a), Some(b)) => (a + b).into(),
            (_, Some(0.0)) => a,
            _ if a == -b => Self::ZERO,
            _ => Operation::Add(a.size(), b.negated_if(a.is_negative())).record().negated_if(a.is_negative()),
        }
    }
}

impl Sub for Term {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Term {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let (a, b) = (self.size().min(other.size()), self.size().max(other.size()));
        let size = match (a.value(), b.value()) {
            (Some(a), Some(b)) => (a * b).into(),
            (_, Some(0.0)) => b,
            (_, Some(1.0)) => a,
            _ => Operation::Multiply(a, b).record(),
        };
        size.negated_if(self.is_negative() != other.is_negative())
    }
}

/// A recorded function.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Function {
    pub inputs: usize,
    pub(super) operations: Vec<Operation>,
    pub(super) applications: Vec<Application>,
    pub outputs: Vec<Term>,
    /// How often each operation's result is needed.
    pub(super) uses: Vec<usize>,
    /// The indices of those that are needed at all.
    needed: Vec<usize>,
}

impl Function {
    /// Records `body`, which gets a source of fresh inputs, by their number.
    pub fn record(body: impl FnOnce(&mut dyn FnMut(usize) -> Vec<Term>) -> Vec<Term>) -> Self {
        let mut inputs = 0;
        let outputs = body(&mut |count| {
            inputs += count;
            (inputs - count..inputs).map(|index| Operation::Input(index).record()).collect()
        });
        // The table's room is kept for the next record.
        let (operations, applications) =
            RECORD.with_borrow_mut(|Record { operations, indices, applications, assumed }| {
                indices.clear();
                assumed.clear();
                (std::mem::take(operations), std::mem::take(applications))
            });
        let mut uses = vec![0; operations.len()];
        outputs.iter().filter_map(|output| output.node()).for_each(|node| uses[node] += 1);
        for (index, operation) in operations.iter().enumerate().rev() {
            if uses[index] > 0 {
                let arguments = if let Operation::Apply(index) = operation { &applications[*index].1[..] } else { &[] };
                let operands = operation.operands().chain(arguments.iter().copied());
                operands.filter_map(Term::node).for_each(|node| uses[node] += 1);
            }
        }
        let needed = (0..uses.len()).filter(|&index| uses[index] > 0).collect();
        Self { inputs, operations, applications, outputs, uses, needed }
    }

    /// The same for a user's arithmetic, in which no constant is taken for rounding.
    pub fn record_exactly(body: impl FnOnce(&mut dyn FnMut(usize) -> Vec<Term>) -> Vec<Term>) -> Self {
        ROUNDING.set(0.0);
        let function = Self::record(body);
        ROUNDING.set(NEGLIGIBLE);
        function
    }

    pub(super) fn needed(&self) -> impl DoubleEndedIterator<Item = (usize, Operation)> {
        self.needed.iter().map(|&index| (index, self.operations[index]))
    }

    pub fn operations(&self) -> usize {
        self.needed().filter(|(_, operation)| !matches!(operation, Operation::Input(_))).count()
    }
}
