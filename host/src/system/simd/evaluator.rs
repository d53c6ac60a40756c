//! A model's functions over a block in which every lane has its own time and parameters. Each is
//! one vectorised loop, so rollouts over a receding horizon need no other code for each model.

use super::constant::with_constant;
use super::dispatch::{Simd, Work};
use super::lane::Lane;
use super::lanes::LANES;
use super::wide::{Chosen, Wide};
use hpi_core::algebra::each;
use hpi_core::backend::{Dynamics, MAX_PENALTIES, Mask, Point, Rule, assess, guard, least_guard, reset, stages};
use hpi_core::{MAX_PARAMETERS, Model, Problem, Scalar, Transition};

/// Where the model is evaluated.
#[derive(Clone, Copy)]
pub(crate) struct Points<'a> {
    pub simd: Simd,
    pub time: &'a Wide,
    pub state: &'a [Wide],
    pub input: &'a [Wide],
    pub parameters: &'a [Wide; MAX_PARAMETERS],
}

/// What is evaluated, with its mode or its transition.
#[derive(Clone, Copy)]
pub(crate) enum Function<'a> {
    /// The state after these seconds, then the least guard there. If true, the midpoint rule stands in for RK4.
    Advance(usize, &'a Wide, bool),
    /// The same without the guard.
    Propagate(usize, &'a Wide, bool),
    Guard(usize),
    Reset(usize),
    Outputs(usize),
    /// The penalty per second, then the least margin to a fall.
    Assess(usize, &'a [f32; MAX_PENALTIES]),
}

pub(crate) trait Evaluator: Sync {
    fn is_driven(&self, transition: usize) -> bool;
    fn evaluate(&self, function: Function<'_>, points: Points<'_>, out: &mut [Wide]);
    /// The same where only the `chosen` lanes count. Saying so costs a small model more than it saves.
    fn evaluate_in(&self, chosen: &Chosen, function: Function<'_>, points: Points<'_>, out: &mut [Wide]);
    /// Takes a step from `mode` under the core's full rule, in the `chosen` lanes; the others keep their state.
    /// `on_event` gets each transition with the lanes that take it.
    fn step(
        &self,
        mode: usize,
        chosen: Chosen,
        points: Points<'_>,
        out: &mut [Wide],
        on_event: &mut dyn FnMut(usize, &Chosen),
    );
}

impl<M: Model<X, U>, const X: usize, const U: usize> Evaluator for Problem<f32, M, X, U> {
    fn is_driven(&self, transition: usize) -> bool {
        self.is_driven(transition)
    }

    fn evaluate_in(&self, chosen: &Chosen, function: Function<'_>, points: Points<'_>, out: &mut [Wide]) {
        if const { M::LARGE } {
            chosen.only(|| self.evaluate(function, points, out));
        } else {
            self.evaluate(function, points, out);
        }
    }

    #[inline(never)]
    fn evaluate(&self, function: Function<'_>, points: Points<'_>, out: &mut [Wide]) {
        if const { M::LARGE } {
            by_blocks(self, function, points, out);
        } else {
            points.simd.run(Pass::<M, X, U> { problem: self, function, points, out });
        }
    }

    fn step(
        &self,
        mode: usize,
        chosen: Chosen,
        points: Points<'_>,
        out: &mut [Wide],
        on_event: &mut dyn FnMut(usize, &Chosen),
    ) {
        step_together((self, self), (mode, chosen), points, out, on_event);
    }
}

/// [`Evaluator::step`] for the `evaluator` of `problem`.
#[inline(always)]
pub(super) fn step_together<M: Model<X, U>, const X: usize, const U: usize>(
    (evaluator, problem): (&dyn Evaluator, &Problem<f32, M, X, U>),
    lanes: (usize, Chosen),
    points: Points<'_>,
    out: &mut [Wide],
    on_event: &mut dyn FnMut(usize, &Chosen),
) {
    let (modes, transitions) = (problem.outline.modes().len(), problem.outline.transitions());
    step::<X, U>(
        &PassDynamics { evaluator, modes, transitions, dt: problem.dt, points },
        problem.outline.sizes(),
        lanes,
        out,
        on_event,
    );
}

fn step<const X: usize, const U: usize>(
    dynamics: &PassDynamics<'_>,
    [states, inputs]: [usize; 2],
    (mode, chosen): (usize, Chosen),
    out: &mut [Wide],
    on_event: &mut dyn FnMut(usize, &Chosen),
) {
    let (Points { time, state, input, .. }, zero) = (dynamics.points, Wide::lift(0.0));
    let state = each(|j| if j < states { state[j] } else { zero });
    let mut point = Point { state, mode: Wide::lift(mode as f32), tag: *time };
    chosen.branch(&mut point, |point| {
        let report = &mut |event: hpi_core::Event<Wide, X>, _: &mut Wide| on_event(event.transition, &Chosen::active());
        dynamics.take_step(*time, point, each::<_, U>(|i| if i < inputs { input[i] } else { zero }), report);
    });
    out[..states].copy_from_slice(&point.state[..states]);
}

/// The passes as the rule's dynamics.
struct PassDynamics<'a> {
    evaluator: &'a dyn Evaluator,
    modes: usize,
    transitions: &'static [Transition],
    dt: f32,
    points: Points<'a>,
}

impl<const X: usize, const U: usize> Dynamics<Wide, X, U> for PassDynamics<'_> {
    fn modes(&self) -> usize {
        self.modes
    }
    fn transitions(&self) -> &'static [Transition] {
        self.transitions
    }
    fn dt(&self) -> Wide {
        Wide::lift(self.dt)
    }
    fn is_driven(&self, transition: usize) -> bool {
        self.evaluator.is_driven(transition)
    }
    fn integrate(&self, mode: usize, t: Wide, x: [Wide; X], w: [Wide; U], h: Wide) -> [Wide; X] {
        let mut out = x;
        self.evaluator.evaluate(
            Function::Propagate(mode, &h, false),
            Points { time: &t, state: &x, input: &w, ..self.points },
            &mut out,
        );
        out
    }
    fn guard(&self, transition: usize, t: Wide, x: [Wide; X], w: [Wide; U]) -> Wide {
        let mut out = [t];
        self.evaluator.evaluate(
            Function::Guard(transition),
            Points { time: &t, state: &x, input: &w, ..self.points },
            &mut out,
        );
        out[0]
    }
    fn reset(&self, transition: usize, t: Wide, x: [Wide; X], w: [Wide; U]) -> [Wide; X] {
        let mut out = x;
        self.evaluator.evaluate(
            Function::Reset(transition),
            Points { time: &t, state: &x, input: &w, ..self.points },
            &mut out,
        );
        out
    }
}

const fn is_switched(transitions: &[Transition]) -> bool {
    matches!(transitions, [first, rest @ ..] if first.switches || is_switched(rest))
}

/// Puts the least guard of `mode` after the state that `out` begins with.
fn append_least_guard<M: Model<X, U>, const X: usize, const U: usize>(
    problem: &Problem<f32, M, X, U>,
    mode: usize,
    points: Points<'_>,
    out: &mut [Wide],
) {
    let ((state, rest), mut own) = (out.split_at_mut(X), [*points.time]);
    rest[0] = Wide::lift(1.0);
    for exit in (0..M::TRANSITIONS.len()).filter(|&exit| M::TRANSITIONS[exit].from == mode) {
        problem.evaluate(Function::Guard(exit), Points { state, ..points }, &mut own);
        rest[0] = own[0].min(rest[0]);
    }
}

/// Evaluates a large model with whole blocks as its scalars, so that nothing of it is compiled for each mode.
fn by_blocks<M: Model<X, U>, const X: usize, const U: usize>(
    problem: &Problem<f32, M, X, U>,
    function: Function<'_>,
    points: Points<'_>,
    out: &mut [Wide],
) {
    let (model, t) = (&M::build(|i| points.parameters[i]), *points.time);
    let (Some(x), Some(u)) = (points.state.first_chunk::<X>(), points.input.first_chunk::<U>()) else { return };
    let propagate = |mode: usize, seconds: &Wide, midpoint: bool, end: &mut [Wide]| {
        let (mut within, stages) = (*x, stages(problem.integrator, midpoint));
        end[..X].copy_from_slice(x);
        for (stage, &(share, weight)) in stages.iter().enumerate() {
            let (rate, next) = (
                M::flow(model, mode, t + share * *seconds, within, *u),
                stages.get(stage + 1).map_or(0.0, |next| next.0),
            );
            for j in 0..X {
                for lane in 0..LANES {
                    let change = rate[j].0[lane] * seconds.0[lane];
                    (end[j].0[lane], within[j].0[lane]) =
                        (end[j].0[lane] + weight as f32 * change, x[j].0[lane] + next as f32 * change);
                }
            }
        }
    };
    match function {
        Function::Propagate(mode, seconds, midpoint) => propagate(mode, seconds, midpoint, out),
        Function::Advance(mode, seconds, midpoint) => {
            propagate(mode, seconds, midpoint, out);
            append_least_guard(problem, mode, Points { time: &(t + *seconds), ..points }, out);
        }
        Function::Guard(exit) => {
            out[0] = M::driven_guard(model, exit, t, *x, *u).unwrap_or_else(|| M::guard(model, exit, t, *x))
        }
        Function::Reset(exit) => out[..X].copy_from_slice(&reset::<M, _, X, U>(model, exit, t, *x, *u)),
        Function::Outputs(mode) => out[..X].copy_from_slice(&M::output(model, mode, *x)),
        Function::Assess(mode, penalties) => {
            (out[0], out[1]) = assess::<M, _, X, U>(model, mode, t, *x, *u, |index| Wide::lift(penalties[index]))
        }
    }
}

struct Pass<'a, M, const X: usize, const U: usize> {
    problem: &'a Problem<f32, M, X, U>,
    function: Function<'a>,
    points: Points<'a>,
    out: &'a mut [Wide],
}

#[inline(always)]
fn read<const F: bool, const N: usize>(blocks: &[Wide], lane: usize) -> [Lane<F>; N] {
    each(|i| Lane(blocks[i].0[lane]))
}

#[inline(always)]
fn write<const F: bool, const N: usize>(blocks: &mut [Wide], lane: usize, values: [Lane<F>; N]) {
    for i in 0..N {
        blocks[i].0[lane] = values[i].0;
    }
}

/// Adds to `change` how far each lane moves in its `seconds`, with one loop over the lanes for each
/// stage of the integrator.
#[inline(always)]
fn integrate<M: Model<X, U>, const F: bool, const X: usize, const U: usize>(
    (stages, mode): (&[(f64, f64)], usize),
    Points { time, state, input, parameters, .. }: Points<'_>,
    seconds: &Wide,
    change: &mut [Wide; X],
) {
    let (state, input, mut rate) = (&state[..X], &input[..U], [Wide([0.0; LANES]); X]);
    for &(share, weight) in stages {
        let (share, weight) = (Lane::<F>::from(share), Lane::<F>::from(weight));
        for lane in 0..LANES {
            let get = |block: &Wide| Lane::<F>(block.0[lane]);
            let model = M::build(
                #[inline(always)]
                |i| get(&parameters[i]),
            );
            let (lead, part) = (share * get(seconds), weight * get(seconds));
            let x = each(
                #[inline(always)]
                |j| lead.mul_add(get(&rate[j]), get(&state[j])),
            );
            let flow = M::flow(&model, mode, get(time) + lead, x, read(input, lane));
            write(&mut rate, lane, flow);
            for j in 0..X {
                change[j].0[lane] = part.mul_add(flow[j], get(&change[j])).0;
            }
        }
    }
}

impl<M: Model<X, U>, const X: usize, const U: usize> Work for Pass<'_, M, X, U> {
    #[inline(always)]
    fn run<const F: bool>(self) {
        let Self { problem, function, points: Points { time, state, input, parameters, .. }, out } = self;
        let (state, input) = (&state[..X], &input[..U]);
        // A loop over the lanes that writes this many blocks.
        macro_rules! pass {
            ($count:expr, |$out:ident, $lane:ident, $model:ident, $t:ident, $x:ident, $u:pat_param| $body:expr) => {{
                let $out = &mut out[..$count];
                for $lane in 0..LANES {
                    let $model = &M::build(
                        #[inline(always)]
                        |i| Lane::<F>(parameters[i].0[$lane]),
                    );
                    let ($t, $x, $u) =
                        (Lane::<F>(time.0[$lane]), read::<F, X>(state, $lane), read::<F, U>(input, $lane));
                    $body;
                }
            }};
        }
        match function {
            Function::Advance(mode, seconds, midpoint) | Function::Propagate(mode, seconds, midpoint) => {
                with_constant!(mode = mode, below M::MODES.len(), {
                    let change = &mut [Wide([0.0; LANES]); X];
                    integrate::<M, F, X, U>((stages(problem.integrator, midpoint), mode), self.points, seconds, change);
                    // A switched model's guards may be costly, and are asked one by one.
                    if const { is_switched(M::TRANSITIONS) } || matches!(function, Function::Propagate(..)) {
                        (0..X).for_each(|j| out[j] = Wide(each(|lane| state[j].0[lane] + change[j].0[lane])));
                        if let Function::Advance(..) = function {
                            append_least_guard(problem, mode, Points { time: &(*time + *seconds), ..self.points }, out);
                        }
                    } else { pass!(X + 1, |out, lane, model, t, x, u| {
                        let end: [_; X] = each(|j| x[j] + Lane(change[j].0[lane]));
                        write(out, lane, end);
                        out[X].0[lane] = least_guard(problem.outline, model, mode, t + Lane(seconds.0[lane]), end, u).0;
                    }) }
                })
            }
            Function::Guard(exit) => with_constant!(exit = exit, below M::TRANSITIONS.len(), {
                pass!(1, |out, lane, model, t, x, u| write(out, lane, [guard::<M, _, X, U>(model, exit, t, x, u)]));
            }),
            Function::Reset(exit) => with_constant!(exit = exit, below M::TRANSITIONS.len(), {
                pass!(X, |out, lane, model, t, x, u| write(out, lane, reset::<M, _, X, U>(model, exit, t, x, u)));
            }),
            Function::Outputs(mode) => with_constant!(mode = mode, below M::MODES.len(), {
                pass!(X, |out, lane, model, _t, x, _| write(out, lane, M::output(model, mode, x)));
            }),
            Function::Assess(mode, &penalties) => with_constant!(mode = mode, below M::MODES.len(), {
                pass!(2, |out, lane, model, t, x, u| {
                    let (penalty, margin) = assess::<M, _, X, U>(model, mode, t, x, u, |index| Lane(penalties[index]));
                    write(out, lane, [penalty, margin]);
                });
            }),
        }
    }
}
