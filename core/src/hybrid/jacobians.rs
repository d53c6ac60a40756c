//! Derivatives of a model's own functions, one variable at a time. On a chip that takes far less stack,
//! code and time than carrying all derivatives through each operation.

use crate::math::algebra::each;
use crate::math::dual::Dual;
use crate::{Model, Problem, Real};

/// A value with one derivative.
type Tangent<T> = Dual<T, 1, 0>;

/// Of the time, the state and the input.
type Function<'a, T, const X: usize, const U: usize, const N: usize> =
    dyn Fn(Tangent<T>, [Tangent<T>; X], [Tangent<T>; U]) -> [Tangent<T>; N] + 'a;

/// A function's value and its derivatives.
pub(crate) struct Jacobian<V, const X: usize, const U: usize> {
    pub value: V,
    pub by_state: [V; X],
    /// Zero where they are not asked for, like that by time.
    pub by_input: [V; U],
    pub by_time: V,
}

/// Where a function is differentiated.
#[derive(Clone, Copy)]
struct At<'a, T, const X: usize, const U: usize> {
    t: T,
    x: &'a [T; X],
    u: &'a [T; U],
}

/// The derivatives of `function`, which gives `N` numbers, by the state, and by the input and time if those are `wanted`.
#[inline(never)]
fn differentiate<T: Real, const X: usize, const U: usize, const N: usize>(
    At { t, x, u }: At<'_, T, X, U>,
    [wants_input, wants_time]: [bool; 2],
    function: &Function<'_, T, X, U, N>,
) -> Jacobian<[T; N], X, U> {
    let zeros = [T::zero(); N];
    let mut jacobian = Jacobian { value: zeros, by_state: [zeros; X], by_input: [zeros; U], by_time: zeros };
    for variable in 0..=X + U {
        let (wanted, slot) = match variable.checked_sub(X) {
            None => (true, &mut jacobian.by_state[variable]),
            Some(input) if input < U => (wants_input, &mut jacobian.by_input[input]),
            Some(_) => (wants_time, &mut jacobian.by_time),
        };
        if wanted {
            let seeded = |value: T, index: usize| Tangent {
                value,
                by_state: [T::count((index == variable).into())],
                by_input: [],
            };
            let results = function(seeded(t, X + U), each(|j| seeded(x[j], j)), each(|i| seeded(u[i], X + i)));
            (*slot, jacobian.value) = (each(|i| results[i].by_state[0]), Dual::values(results));
        }
    }
    jacobian
}

impl<T: Real, M: Model<X, U>, const X: usize, const U: usize> Problem<T, M, X, U> {
    /// By the state and the input.
    pub(crate) fn flow_jacobian(&self, mode: usize, t: T, x: &[T; X], u: &[T; U]) -> Jacobian<[T; X], X, U> {
        differentiate(At { t, x, u }, [true, false], &|t, x, u| M::flow(&self.model(), mode, t, x, u))
    }

    /// By all three.
    pub(crate) fn guard_jacobian(&self, transition: usize, t: T, x: &[T; X], u: &[T; U]) -> Jacobian<T, X, U> {
        let wanted = [self.is_driven(transition), true];
        let Jacobian { value: [value], by_state, by_input, by_time: [by_time] } =
            differentiate(At { t, x, u }, wanted, &|t, x, u| {
                [crate::hybrid::integrate::guard::<M, _, X, U>(&self.model(), transition, t, x, u)]
            });
        Jacobian { value, by_state: each(|j| by_state[j][0]), by_input: each(|i| by_input[i][0]), by_time }
    }

    /// By the state and time.
    pub(crate) fn reset_jacobian(&self, transition: usize, t: T, x: &[T; X], u: &[T; U]) -> Jacobian<[T; X], X, U> {
        differentiate(At { t, x, u }, [false, true], &|t, x, u| {
            crate::hybrid::integrate::reset::<M, _, X, U>(&self.model(), transition, t, x, u)
        })
    }

    /// By the state.
    pub(crate) fn output_jacobian(&self, mode: usize, x: &[T; X]) -> Jacobian<[T; X], X, U> {
        differentiate(At { t: T::zero(), x, u: &[T::zero(); U] }, [false; 2], &|_, x, _| {
            M::output(&self.model(), mode, x)
        })
    }
}
