//! The recording scalar: arithmetic on it writes WGSL statements.

use hpi_core::Scalar;
use hpi_core::backend::{Carried, Mask, sin_cos_reduced};
use std::cell::RefCell;
use std::f64::consts::TAU;
use std::fmt::{self, Display, Write};
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

thread_local! {
    /// The statements so far, and the number of names given out.
    static TAPE: RefCell<(String, u32)> = const { RefCell::new((String::new(), 0)) };
}

/// The statements that `body` produces.
fn record(body: &dyn Fn()) -> String {
    TAPE.take();
    body();
    TAPE.take().0
}

/// Appends the function with this `signature` and the statements of `body`.
pub(crate) fn function(source: &mut String, signature: &str, body: &dyn Fn()) {
    let _ = write!(source, "\nfn {signature} {{\n{}}}\n", record(body));
}

/// Appends unsigned constants.
pub(crate) fn constants(source: &mut String, integers: &[(&str, usize)]) {
    for (name, value) in integers {
        let _ = writeln!(source, "const {name} = {value}u;");
    }
}

/// Appends a statement.
#[inline(never)]
pub(crate) fn emit(statement: fmt::Arguments<'_>) {
    TAPE.with_borrow_mut(|(text, _)| writeln!(text, "    {statement}").expect("a string takes any text"));
}

fn fresh_name() -> u32 {
    TAPE.with_borrow_mut(|(_, names)| {
        *names += 1;
        *names
    })
}

#[inline(never)]
fn bind(expression: fmt::Arguments<'_>) -> u32 {
    let name = fresh_name();
    emit(format_args!("let v{name} = {expression};"));
    name
}

/// An `f32` in the shader. Constants are folded here, where a division by zero is no compile error.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Term {
    Constant(f32),
    Named(u32),
}

/// A `bool` in the shader.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Condition {
    Constant(bool),
    Named(u32),
}

impl Term {
    /// The present value of a WGSL expression.
    pub(crate) fn of(expression: fmt::Arguments<'_>) -> Self {
        Self::Named(bind(expression))
    }

    #[inline(never)]
    fn call(self, function: &str, fold: fn(f32) -> f32) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(fold(value)),
            Self::Named(_) => Self::of(format_args!("{function}({self})")),
        }
    }

    #[inline(never)]
    fn compare(self, operator: &str, other: Self, fold: fn(&f32, &f32) -> bool) -> Condition {
        match (self, other) {
            (Self::Constant(a), Self::Constant(b)) => Condition::Constant(fold(&a, &b)),
            _ => Condition::Named(bind(format_args!("{self} {operator} {other}"))),
        }
    }
}

impl Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Constant(value) if value.is_finite() => write!(f, "({value:?}f)"),
            // WGSL has no such literals. A huge number marks the path as diverged just as well.
            Self::Constant(value) => write!(f, "({:?}f)", 3e38f32.copysign(value)),
            Self::Named(name) => write!(f, "v{name}"),
        }
    }
}

impl Display for Condition {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Constant(value) => write!(f, "{value}"),
            Self::Named(name) => write!(f, "v{name}"),
        }
    }
}

/// Each of the `identities` is a pattern for both operands and its result. They fold a robot's sparse tables away.
macro_rules! binary {
    ($type:ident, $trait:ident $method:ident $operator:tt, $($identity:pat => $result:expr),*) => {
        impl $trait for $type {
            type Output = Self;
            #[inline(never)]
            fn $method(self, other: Self) -> Self {
                use $type::Constant;
                match (self, other) {
                    (Constant(a), Constant(b)) => Constant(a $operator b),
                    $($identity => $result,)*
                    _ => Self::Named(bind(format_args!("{self} {} {other}", stringify!($operator)))),
                }
            }
        }
    };
}
binary!(Term, Add add +, (Constant(0.0), x) | (x, Constant(0.0)) => x);
binary!(Term, Sub sub -, (x, Constant(0.0)) => x);
binary!(Term, Mul mul *, (Constant(1.0), x) | (x, Constant(1.0)) => x, (Constant(0.0), _) | (_, Constant(0.0)) => Constant(0.0));
binary!(Term, Div div /, (x, Constant(1.0)) => x);
binary!(Condition, BitAnd bitand &, (Constant(true), x) | (x, Constant(true)) => x);
binary!(Condition, BitOr bitor |, (Constant(false), x) | (x, Constant(false)) => x);
hpi_core::literal_arithmetic!([] Term);

impl Neg for Term {
    type Output = Self;
    fn neg(self) -> Self {
        self.call("-", f32::neg)
    }
}

impl Not for Condition {
    type Output = Self;
    fn not(self) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(!value),
            Self::Named(_) => Self::Named(bind(format_args!("!{self}"))),
        }
    }
}

impl From<f64> for Term {
    fn from(value: f64) -> Self {
        Self::Constant(value as f32)
    }
}

impl Scalar for Term {
    type Real = f32;
    type Mask = Condition;

    fn lift(value: f32) -> Self {
        Self::Constant(value)
    }
    fn below(self, other: impl Into<Self>) -> Condition {
        self.compare("<", other.into(), f32::lt)
    }
    fn at_most(self, other: impl Into<Self>) -> Condition {
        self.compare("<=", other.into(), f32::le)
    }
    #[inline(never)]
    fn select(condition: Condition, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        match (condition, yes.into(), no.into()) {
            (Condition::Constant(true), chosen, _) | (Condition::Constant(false), _, chosen) => chosen,
            (_, yes, no) if yes == no => yes,
            (_, yes, no) => Self::of(format_args!("select({no}, {yes}, {condition})")),
        }
    }
    fn sqrt(self) -> Self {
        self.call("sqrt", f32::sqrt)
    }
    #[inline(never)]
    fn sin_cos(self) -> (Self, Self) {
        let half_turns = (self * std::f64::consts::FRAC_1_PI).call("round", f32::round_ties_even);
        let sign = 1.0 - 4.0 * (0.5 * half_turns).call("fract", |x| x - x.floor());
        let (sin, cos) = sin_cos_reduced(self, half_turns);
        (sign * sin, sign * cos)
    }
    fn wrapped(self) -> Self {
        self - TAU * (self * (1.0 / TAU)).call("round", f32::round_ties_even)
    }
    fn exp(self) -> Self {
        self.call("exp", f32::exp)
    }
    fn ln(self) -> Self {
        self.call("log", f32::ln)
    }
    fn atan2(self, x: Self) -> Self {
        match (self, x) {
            (Self::Constant(y), Self::Constant(x)) => Self::Constant(y.atan2(x)),
            // Vulkan leaves the origin undefined.
            _ => Self::select(self.abs().max(x.abs()).above(0.0), Self::of(format_args!("atan2({self}, {x})")), 0.0),
        }
    }
    fn looped<T>(
        rounds: usize,
        state: &mut T,
        each: impl Fn(&mut T, &mut dyn FnMut(&mut Self)),
        mut body: impl FnMut(&mut T),
    ) {
        if rounds == 1 {
            return body(state);
        }
        carry(&counting(rounds), state, |state, visit| each(state, visit), body);
    }
}

/// Is shown each scalar that a branch or a loop carries.
pub(crate) type Visitor<'a> = dyn FnMut(&mut Term) + 'a;

/// The head of a loop with this many rounds.
fn counting(rounds: usize) -> String {
    let round = fresh_name();
    format!("for (var i{round} = 0u; i{round} < {rounds}u; i{round}++)")
}

/// Records `body` as the block of a branch or a loop with this `head`. The scalars of `state` that `each` visits are
/// kept in variables, so that they outlive the block. A loop ends early where `body` returns a false condition.
pub(crate) fn carry_while<T>(
    head: &str,
    state: &mut T,
    each: impl Fn(&mut T, &mut Visitor<'_>),
    body: impl FnOnce(&mut T) -> Condition,
) {
    let mut names = Vec::new();
    each(state, &mut |term| {
        let name = fresh_name();
        emit(format_args!("var c{name} = {term};"));
        names.push(name);
    });
    let pair = |state: &mut T, visit: fn(u32, &mut Term)| {
        let mut names = names.iter();
        each(state, &mut |term| visit(*names.next().expect("the same scalars are visited each time"), term));
    };
    let load = |name, term: &mut Term| *term = Term::of(format_args!("c{name}"));
    emit(format_args!("{head} {{"));
    pair(state, load);
    let again = body(state);
    pair(state, |name, term| emit(format_args!("c{name} = {term};")));
    if !matches!(again, Condition::Constant(true)) {
        emit(format_args!("if !{again} {{ break; }}"));
    }
    emit(format_args!("}}"));
    pair(state, load);
}

/// The same with no early end.
fn carry<T>(head: &str, state: &mut T, each: impl Fn(&mut T, &mut Visitor<'_>), body: impl FnOnce(&mut T)) {
    carry_while(head, state, each, |state| {
        body(state);
        Condition::Constant(true)
    });
}

fn scalars<C: Carried<Term>>(carried: &mut C, visit: &mut Visitor<'_>) {
    carried.each(&{ *carried }, &mut |term, _| visit(term));
}

impl Mask<Term> for Condition {
    fn branch<C: Carried<Term>>(self, carried: &mut C, body: impl FnOnce(&mut C)) {
        carry(&format!("if {self}"), carried, scalars, body);
    }

    fn repeat<C: Carried<Term>>(limit: u32, carried: &mut C, body: impl FnMut(&mut C) -> Self) {
        carry_while(&counting(limit as usize), carried, scalars, body);
    }
}
