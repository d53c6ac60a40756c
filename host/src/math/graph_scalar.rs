//! A recorded term as a [`Scalar`], so that the core's generic code can be recorded.

use super::graph::{Call, Term};
use hpi_core::Scalar;
use hpi_core::backend::{Carried, Mask};
use std::ops::{BitAnd, BitOr, Div, Not};

/// A recorded comparison.
#[derive(Clone, Copy)]
pub(crate) struct Condition(Term);

fn binary(call: Call, a: Term, b: Term) -> Term {
    Term::folded(call, [a, b, Term::ZERO])
}

fn unary(call: Call, a: Term) -> Term {
    binary(call, a, Term::ZERO)
}

impl Scalar for Term {
    type Real = f64;
    type Mask = Condition;

    fn lift(value: f64) -> Self {
        value.into()
    }
    fn below(self, other: impl Into<Self>) -> Condition {
        Condition(binary(Call::Below, self, other.into()))
    }
    fn at_most(self, other: impl Into<Self>) -> Condition {
        Condition(binary(Call::AtMost, self, other.into()))
    }
    fn select(condition: Condition, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        Self::folded(Call::Select, [condition.0, yes.into(), no.into()])
    }
    fn sqrt(self) -> Self {
        unary(Call::Sqrt, self)
    }
    fn sin_cos(self) -> (Self, Self) {
        Self::sin_cos(self)
    }
    fn exp(self) -> Self {
        unary(Call::Exp, self)
    }
    fn ln(self) -> Self {
        unary(Call::Ln, self)
    }
    fn atan2(self, x: Self) -> Self {
        binary(Call::Atan2, self, x)
    }
    fn min(self, other: impl Into<Self>) -> Self {
        binary(Call::Min, self, other.into())
    }
    fn max(self, other: impl Into<Self>) -> Self {
        binary(Call::Max, self, other.into())
    }
    fn abs(self) -> Self {
        unary(Call::Abs, self)
    }
    fn wrapped(self) -> Self {
        unary(Call::Wrapped, self)
    }
}

#[allow(clippy::suspicious_arithmetic_impl)] // One inverse then serves all quotients that share a divisor.
impl Div for Term {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        self * other.inverse()
    }
}

hpi_core::literal_arithmetic!([] Term);

impl BitAnd for Condition {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(binary(Call::And, self.0, other.0))
    }
}

impl BitOr for Condition {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(binary(Call::Or, self.0, other.0))
    }
}

impl Not for Condition {
    type Output = Self;
    fn not(self) -> Self {
        Self(unary(Call::Not, self.0))
    }
}

impl Mask<Term> for Condition {
    fn branch<C: Carried<Term>>(self, carried: &mut C, body: impl FnOnce(&mut C)) {
        hpi_core::backend::branch_by_selection(self, carried, body);
    }

    fn repeat<C: Carried<Term>>(limit: u32, carried: &mut C, body: impl FnMut(&mut C) -> Self) {
        hpi_core::backend::repeat_by_selection(limit, carried, body);
    }
}
