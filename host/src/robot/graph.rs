//! Straight-line arithmetic, recorded. Zeros, ones and constants fold away, and nothing is worked out twice.

use serde::Deserialize;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::fmt::Write;
use std::ops::{Add, Mul, Neg, Sub};

/// A constant this small is rounding, as in the cosine of a right angle.
const NEGLIGIBLE: f64 = 1e-15;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Term {
    /// An operation's result, which may be negated.
    Node(u32, bool),
    /// The bits of an `f64`.
    Constant(u64),
}

/// What is recorded as it is. A condition counts as one or zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Call {
    Sqrt,
    Exp,
    Ln,
    Tanh,
    Abs,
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
    fn evaluate(self, [a, b, c]: [f64; 3]) -> f64 {
        match self {
            Self::Sqrt => a.sqrt(),
            Self::Exp => a.exp(),
            Self::Ln => a.ln(),
            Self::Tanh => a.tanh(),
            Self::Abs => a.abs(),
            Self::Not => 1.0 - a,
            Self::Atan2 => a.atan2(b),
            Self::Min | Self::And => a.min(b),
            Self::Max | Self::Or => a.max(b),
            Self::Below => f64::from(a < b),
            Self::AtMost => f64::from(a <= b),
            Self::Select => [c, b][usize::from(a > 0.5)],
        }
    }

    fn print(self, [a, b, c]: [String; 3]) -> String {
        match self {
            Self::Sqrt | Self::Exp | Self::Ln | Self::Tanh | Self::Abs => {
                format!("S::{}({a})", format!("{self:?}").to_lowercase())
            }
            Self::Atan2 | Self::Min | Self::Max | Self::Below => {
                format!("S::{}({a}, {b})", format!("{self:?}").to_lowercase())
            }
            Self::AtMost => format!("S::at_most({a}, {b})"),
            Self::Not => format!("!{a}"),
            Self::And => format!("{a} & {b}"),
            Self::Or => format!("{a} | {b}"),
            Self::Select => format!("S::select({a}, {b}, {c})"),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Operation {
    Input(usize),
    Add(Term, Term),
    Multiply(Term, Term),
    Sine(Term),
    Cosine(Term),
    Inverse(Term),
    Call(Call, [Term; 3]),
}

thread_local! {
    static RECORD: RefCell<(Vec<Operation>, HashMap<Operation, u32>)> = RefCell::default();
    static ROUNDING: Cell<f64> = const { Cell::new(NEGLIGIBLE) };
}

impl Operation {
    fn record(self) -> Term {
        RECORD.with_borrow_mut(|(operations, known)| {
            let index = known.entry(self).or_insert_with(|| {
                operations.push(self);
                operations.len() as u32 - 1
            });
            Term::Node(*index, false)
        })
    }

    fn operands(self) -> impl Iterator<Item = Term> {
        match self {
            Self::Input(_) => [None; 3],
            Self::Sine(a) | Self::Cosine(a) | Self::Inverse(a) => [Some(a), None, None],
            Self::Add(a, b) | Self::Multiply(a, b) => [Some(a), Some(b), None],
            Self::Call(_, operands) => operands.map(Some),
        }
        .into_iter()
        .flatten()
    }
}

impl From<f64> for Term {
    fn from(value: f64) -> Self {
        let snapped = [0.0, 1.0, -1.0].into_iter().find(|round| (value - round).abs() <= ROUNDING.get());
        Self::Constant(snapped.unwrap_or(value).to_bits())
    }
}

impl Term {
    pub const ZERO: Self = Self::Constant(0);

    pub fn value(self) -> Option<f64> {
        if let Self::Constant(bits) = self { Some(f64::from_bits(bits)) } else { None }
    }

    fn node(self) -> Option<usize> {
        if let Self::Node(index, _) = self { Some(index as usize) } else { None }
    }

    fn is_negative(self) -> bool {
        matches!(self, Self::Node(_, true)) || self.value().is_some_and(|value| value < 0.0)
    }

    fn negated_if(self, negative: bool) -> Self {
        if negative { -self } else { self }
    }

    fn size(self) -> Self {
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
        match operands.map(Self::value) {
            [Some(a), Some(b), Some(c)] => call.evaluate([a, b, c]).into(),
            [Some(condition), ..] if call == Call::Select => operands[if condition > 0.5 { 1 } else { 2 }],
            _ => Self::call(call, operands),
        }
    }
}

impl Neg for Term {
    type Output = Self;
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
#[derive(Debug, PartialEq)]
pub(super) struct Function {
    pub inputs: usize,
    operations: Vec<Operation>,
    pub outputs: Vec<Term>,
    /// How often each operation's result is needed.
    uses: Vec<usize>,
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
        let operations = RECORD.take().0;
        let mut uses = vec![0; operations.len()];
        outputs.iter().filter_map(|output| output.node()).for_each(|node| uses[node] += 1);
        for (index, operation) in operations.iter().enumerate().rev() {
            if uses[index] > 0 {
                operation.operands().filter_map(Term::node).for_each(|node| uses[node] += 1);
            }
        }
        let needed = (0..uses.len()).filter(|&index| uses[index] > 0).collect();
        Self { inputs, operations, outputs, uses, needed }
    }

    /// The same for a user's arithmetic, in which no constant is taken for rounding.
    pub fn record_exactly(body: impl FnOnce(&mut dyn FnMut(usize) -> Vec<Term>) -> Vec<Term>) -> Self {
        ROUNDING.set(0.0);
        let function = Self::record(body);
        ROUNDING.set(NEGLIGIBLE);
        function
    }

    fn needed(&self) -> impl Iterator<Item = (usize, Operation)> {
        self.needed.iter().map(|&index| (index, self.operations[index]))
    }

    pub fn operations(&self) -> usize {
        self.needed().filter(|(_, operation)| !matches!(operation, Operation::Input(_))).count()
    }

    pub fn evaluate(&self, inputs: &[f64]) -> Vec<f64> {
        let mut values = vec![0.0; self.operations.len()];
        let of = |values: &[f64], term: Term| match term {
            Term::Node(index, negated) => values[index as usize] * if negated { -1.0 } else { 1.0 },
            Term::Constant(bits) => f64::from_bits(bits),
        };
        for (index, operation) in self.needed() {
            let of = |term| of(&values, term);
            values[index] = match operation {
                Operation::Input(input) => inputs[input],
                Operation::Add(a, b) => of(a) + of(b),
                Operation::Multiply(a, b) => of(a) * of(b),
                Operation::Sine(a) => of(a).sin(),
                Operation::Cosine(a) => of(a).cos(),
                Operation::Inverse(a) => of(a).recip(),
                Operation::Call(call, operands) => call.evaluate(operands.map(of)),
            };
        }
        self.outputs.iter().map(|&output| of(&values, output)).collect()
    }

    /// The body of a Rust function of the array `x` of any `S: Scalar`.
    pub fn print(&self) -> String {
        let name = |term: Term| {
            let sign = if term.is_negative() { "-" } else { "" };
            match term.node().map(|node| (node, self.operations[node])) {
                None => format!("c({:?})", term.value().unwrap_or_default())
                    .replace("inf", "f64::INFINITY")
                    .replace("NaN", "f64::NAN"),
                Some((_, Operation::Input(input))) => format!("{sign}x[{input}]"),
                Some((_, Operation::Sine(angle))) => format!("{sign}turn{}.0", angle.node().unwrap_or(0)),
                Some((_, Operation::Cosine(angle))) => format!("{sign}turn{}.1", angle.node().unwrap_or(0)),
                Some((node, _)) => format!("{sign}v{node}"),
            }
        };
        // A product that only one sum needs is fused into it.
        let product = |term: Term| match term.node().map(|node| (node, self.operations[node])) {
            Some((node, Operation::Multiply(a, b))) if self.uses[node] == 1 => {
                Some((node, a, b.negated_if(term.is_negative())))
            }
            _ => None,
        };
        let fused = |operation: Operation| match operation {
            Operation::Add(a, b) => product(b).map(|product| (product, a)).or(product(a).map(|product| (product, b))),
            _ => None,
        };
        let (mut text, mut skipped) =
            (String::from("        let c = <S as From<f64>>::from;\n"), vec![false; self.operations.len()]);
        self.needed().filter_map(|(_, operation)| fused(operation)).for_each(|((node, ..), _)| skipped[node] = true);
        let mut turns = Vec::new();
        for (index, operation) in self.needed().filter(|(index, _)| !skipped[*index]) {
            let value = match (operation, fused(operation)) {
                (_, Some(((_, a, b), term))) => format!("{}.mul_add({}, {})", name(a), name(b), name(term)),
                (Operation::Add(a, b), _) => {
                    format!("{} {} {}", name(a), if b.is_negative() { '-' } else { '+' }, name(b.size()))
                }
                (Operation::Multiply(a, b), _) => format!("{} * {}", name(a), name(b)),
                (Operation::Inverse(a), _) => format!("c(1.0) / {}", name(a)),
                (Operation::Call(call, operands), _) => call.print(operands.map(name)),
                (Operation::Sine(angle) | Operation::Cosine(angle), _) if !turns.contains(&angle) => {
                    turns.push(angle);
                    let _ =
                        writeln!(text, "        let turn{} = S::sin_cos({});", angle.node().unwrap_or(0), name(angle));
                    continue;
                }
                _ => continue,
            };
            let _ = writeln!(text, "        let v{index} = {value};");
        }
        text + &format!("        [{}]", self.outputs.iter().map(|&output| name(output)).collect::<Vec<_>>().join(", "))
    }
}
