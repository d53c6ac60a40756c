//! The samplers' passes for a model that is data. Each is recorded from the core's own code.
//!
//! If there is a `rustc`, a small model's are compiled, since interpreting them takes several times as long. A large
//! model has most of its work in subroutines, and only those are compiled.

use super::compiled::{Compiled, Order, compile};
use super::dispatch::Simd;
use super::evaluator::{Evaluator, Function, Points, step_together};
use super::interpreter::{Interpretation, order_of};
use super::lanes::{LANES, Lanes};
use super::signature::{Arguments, Block, Signature};
use super::wide::{Chosen, Wide};
use crate::io::progress;
use crate::math::Subroutine;
use crate::math::graph::{self, Term};
use crate::robot::{Equations, Interpreted};
use hpi_core::algebra::each;
use hpi_core::backend::{Dynamics, MAX_PENALTIES, advance, assess, deviation, guard, law, least_guard, reset, stages};
use hpi_core::{MAX_TRANSITIONS, Model, Plain, Problem, Scalar, Transition};
use std::sync::{Arc, Mutex, Once, OnceLock, PoisonError};

/// What is done to a block, in one mode or for one transition.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Pass {
    /// These are as in [`Function`]. Their blocks are the time and the seconds, the states, the inputs and the
    /// parameters. Their numbers are the penalties.
    Advance,
    AdvanceByMidpoint,
    Propagate,
    PropagateByMidpoint,
    Guard,
    Reset,
    Outputs,
    Assess,
    /// These are for plain rollouts. Their blocks are the cost so far, the states, the inputs before limits and the
    /// normals. Their numbers are the time, the running target or a row of the policy, and the parameters.
    ///
    /// The inputs by that row.
    Feedback,
    /// The states after a step through any guard, the cost then, and the least guard.
    FlowStep,
    /// The guard that does not depend on the input.
    PhaseGuard,
    /// The cost with that of ending here.
    Finish,
}

/// For each pass, and each mode or transition.
type Table<T> = [[T; MAX_TRANSITIONS]; Pass::Finish as usize + 1];

/// The passes of one kind of rollout, as far as they are compiled: for blocks, and for one lane.
#[derive(Default)]
struct Library([Table<Option<Box<Compiled>>>; 2]);

pub(crate) struct Passes<const X: usize, const U: usize> {
    problem: Problem<f32, Interpreted<X, U>, X, U>,
    equations: &'static Equations,
    /// Whether the running target moves.
    has_reference: bool,
    /// For rollouts over a receding horizon, and for plain ones.
    libraries: [OnceLock<Library>; 2],
    /// A large model's, or none.
    compiled_subroutines: OnceLock<Arc<[Compiled]>>,
    interpretations: Table<OnceLock<Box<Interpretation>>>,
}

/// `terms`, and then zeros.
fn padded<const N: usize>(terms: &[Term]) -> [Term; N] {
    each(|index| terms.get(index).copied().unwrap_or(Term::ZERO))
}

/// The machine code of `orders`; or none, with a warning.
fn compile_or_warn(orders: &[Order]) -> Vec<Compiled> {
    static TOLD: Once = Once::new();
    let warn = |error| {
        TOLD.call_once(|| progress::tell(format_args!("warning: this model is sampled more slowly, since {error}")));
        Vec::new()
    };
    if orders.is_empty() { Vec::new() } else { compile(orders).unwrap_or_else(warn) }
}

/// The process keeps them, since all tasks of one robot have the same.
fn compile_subroutines(subroutines: &'static [&'static Subroutine]) -> Arc<[Compiled]> {
    type Kept = (&'static [&'static Subroutine], Arc<[Compiled]>);
    static ALL: Mutex<Vec<Kept>> = Mutex::new(Vec::new());
    let all = || ALL.lock().unwrap_or_else(PoisonError::into_inner);
    let known = all().iter().find(|own| own.0 == subroutines).map(|own| own.1.clone());
    known.unwrap_or_else(|| {
        let compiled: Arc<[_]> =
            compile_or_warn(&subroutines.iter().map(|own| order_of(own)).collect::<Vec<_>>()).into();
        all().push((subroutines, compiled.clone()));
        compiled
    })
}

impl Pass {
    fn is_plain(self) -> bool {
        self as usize >= Self::Feedback as usize
    }
}

impl<const X: usize, const U: usize> Passes<X, U> {
    pub fn new(problem: Problem<f32, Interpreted<X, U>, X, U>, has_reference: bool) -> Self {
        let equations = Equations::of(problem.outline.description());
        Self {
            problem,
            equations,
            has_reference,
            libraries: Default::default(),
            compiled_subroutines: OnceLock::new(),
            interpretations: Default::default(),
        }
    }

    fn signature(&self, pass: Pass) -> Signature {
        let (outline, [states, inputs]) = (self.problem.outline, self.problem.outline.sizes());
        let outputs = match pass {
            Pass::Advance | Pass::AdvanceByMidpoint => [states + 1, 0, 0],
            Pass::Propagate | Pass::PropagateByMidpoint | Pass::Reset | Pass::Outputs => [states, 0, 0],
            Pass::Guard | Pass::PhaseGuard | Pass::Finish => [1, 0, 0],
            Pass::Assess => [2, 0, 0],
            Pass::Feedback => [inputs, 0, 0],
            Pass::FlowStep => [states, 1, 1],
        };
        let (blocks, numbers) = match (pass, outline.fields().len()) {
            (Pass::Feedback, _) => ([0, states, 0, 0], [0, outline.row_len(), 0]),
            (Pass::FlowStep, parameters) => ([1, states, inputs, inputs], [1, states, parameters]),
            (Pass::PhaseGuard | Pass::Finish, parameters) => ([1, states, 0, 0], [1, 0, parameters]),
            (_, parameters) => {
                ([2, states, inputs, parameters], [if pass == Pass::Assess { MAX_PENALTIES } else { 0 }, 0, 0])
            }
        };
        Signature { blocks, numbers, outputs }
    }

    /// The model's subroutines become a part of it if they are `inlined`.
    #[inline(never)]
    fn record(&self, pass: Pass, index: usize, inlined: bool) -> graph::Function {
        let (signature, outline, states) = (self.signature(pass), self.problem.outline, self.problem.outline.states());
        graph::Function::record_exactly(|fresh| {
            let ([first, x, u, fourth], [number, row, shared]) =
                (signature.blocks.map(&mut *fresh), signature.numbers.map(fresh));
            let (x, u, parameters) = (padded(&x), padded(&u), if pass.is_plain() { &shared } else { &fourth });
            let model = outline.build(|i| parameters.get(i).copied().unwrap_or(Term::ZERO));
            let (model, [t, seconds]) = (
                &if inlined { model } else { model.applying() },
                padded(if pass.is_plain() { &number } else { &first }),
            );
            let propagate = |midpoint: bool| {
                let (mut rate, mut end) = ([Term::ZERO; X], x);
                for &(share, weight) in stages(self.problem.integrator, midpoint) {
                    let within = each(|j| x[j] + share * seconds * rate[j]);
                    rate = Interpreted::<X, U>::flow(model, index, t + share * seconds, within, u);
                    end = each(|j| end[j] + weight * seconds * rate[j]);
                }
                end
            };
            let problem = self.problem.cast::<f64>();
            match pass {
                Pass::Advance | Pass::AdvanceByMidpoint => {
                    let end = propagate(pass == Pass::AdvanceByMidpoint);
                    [&end[..states], &[least_guard(outline, model, index, t + seconds, end, u)]].concat()
                }
                Pass::Propagate | Pass::PropagateByMidpoint => {
                    propagate(pass == Pass::PropagateByMidpoint)[..states].into()
                }
                Pass::Guard => vec![guard::<Interpreted<X, U>, _, X, U>(model, index, t, x, u)],
                Pass::Reset => reset::<Interpreted<X, U>, _, X, U>(model, index, t, x, u)[..states].into(),
                Pass::Outputs => Interpreted::<X, U>::output(model, index, x)[..states].into(),
                Pass::Assess => {
                    <[_; 2]>::from(assess::<Interpreted<X, U>, _, X, U>(model, index, t, x, u, |i| number[i])).into()
                }
                Pass::Feedback => {
                    let deviation = deviation(x, states, outline.state_angles(index), |i| row[i]);
                    law::<_, X, U>(deviation, outline.sizes(), |i| row[i])[..outline.inputs()].into()
                }
                Pass::PhaseGuard => vec![Interpreted::<X, U>::guard(model, index, t, x)],
                Pass::Finish => vec![first[0] + problem.terminal_cost(index, x)],
                Pass::FlowStep => {
                    let (input, normals, deviations) =
                        (problem.limits[index].clamp(u), padded::<U>(&fourth), problem.noise_deviations());
                    let (disturbance, dt): ([Term; U], _) =
                        (each(|i| deviations[i] * normals[i]), Term::lift(problem.dt));
                    let (total, mut cost) =
                        (each(|i| input[i] + disturbance[i]), first[0] + problem.input_cost(input, disturbance));
                    cost = problem.driven_cost(index, t, x, total).map_or(cost, |driven| cost + driven);
                    if problem.has_state_cost(index) {
                        let target =
                            if self.has_reference { padded(&row) } else { problem.cost.target.map(Term::lift) };
                        cost = cost + problem.state_cost_about(index, t, x, target);
                    }
                    let end =
                        advance::<Interpreted<X, U>, _, X, U>(model, (problem.integrator, index), t, x, total, dt);
                    [&end[..states], &[cost, least_guard(outline, model, index, t + dt, end, total)]].concat()
                }
            }
        })
    }

    /// Each pass to compile for one kind of rollout, with its mode or transition, and whether it is for one lane.
    fn worth_compiling(&self, is_plain: bool) -> Vec<(Pass, usize, bool)> {
        use Pass::{
            Advance, AdvanceByMidpoint, Assess, Feedback, Finish, FlowStep, Guard, Outputs, PhaseGuard, Propagate,
            PropagateByMidpoint, Reset,
        };
        let (modes, exits) = (0..self.problem.outline.modes().len(), 0..self.problem.outline.transitions().len());
        let all = |passes: &[Pass], indices: &[usize], is_single: bool| {
            passes
                .iter()
                .flat_map(|&pass| indices.iter().map(move |&index| (pass, index, is_single)))
                .collect::<Vec<_>>()
        };
        // What depends on a gait's stances is left out, so that all gaits of a robot have one library.
        let lasting = &self.equations.lasting_exits;
        let (modes, exits): (Vec<_>, Vec<_>) = (modes.collect(), lasting.clone().unwrap_or(exits.collect()));
        match (is_plain, lasting.is_some()) {
            _ if self.equations.is_large => Vec::new(),
            (true, _) => [
                all(&[Feedback, FlowStep, Finish], &modes, false),
                all(&[PhaseGuard], &exits, false),
                all(&[Propagate], &modes, true),
                all(&[Guard, Reset], &exits, true),
            ]
            .concat(),
            (false, true) => {
                [all(&[Propagate, PropagateByMidpoint, Outputs], &modes, false), all(&[Guard, Reset], &exits, false)]
                    .concat()
            }
            (false, false) => [
                all(&[Advance, AdvanceByMidpoint, Propagate, Outputs, Assess], &modes, false),
                all(&[Guard, Reset], &exits, false),
            ]
            .concat(),
        }
    }

    #[inline]
    fn library(&self, is_plain: bool) -> &Library {
        self.libraries[usize::from(is_plain)].get_or_init(|| {
            let (wanted, mut library) = (self.worth_compiling(is_plain), Library::default());
            let order = |&(pass, index, is_single): &(Pass, usize, bool)| Order {
                function: self.record(pass, index, true),
                signature: self.signature(pass),
                lanes: if is_single { 1 } else { LANES },
            };
            for (&(pass, index, is_single), compiled) in
                wanted.iter().zip(compile_or_warn(&wanted.iter().map(order).collect::<Vec<_>>()))
            {
                library.0[usize::from(is_single)][pass as usize][index] = Some(compiled.into());
            }
            library
        })
    }

    fn compiled_subroutines(&self) -> &[Compiled] {
        let Equations { is_large, subroutines, .. } = self.equations;
        self.compiled_subroutines.get_or_init(|| compile_subroutines(if *is_large { subroutines } else { &[] }))
    }

    /// Compiles what a sampler for plain rollouts will need, or one over a receding horizon.
    pub fn prepare(&self, is_plain: bool) {
        self.library(is_plain);
        self.compiled_subroutines();
    }

    #[inline(always)]
    pub(super) fn compiled(&self, pass: Pass, index: usize) -> Option<&Compiled> {
        self.library(pass.is_plain()).0[0][pass as usize][index].as_deref()
    }

    #[inline(always)]
    pub(super) fn run<B: Block>(&self, simd: Simd, pass: Pass, index: usize, arguments: Arguments<'_, B>) {
        if let Some(compiled) = self.compiled(pass, index) {
            return compiled.run(arguments);
        }
        let interpret =
            || Interpretation::new(&self.record(pass, index, !self.equations.is_large), self.signature(pass)).into();
        self.interpretations[pass as usize][index].get_or_init(interpret).run(
            simd,
            (&self.equations.subroutines, self.compiled_subroutines()),
            arguments,
        );
    }

    /// Runs one of the plain passes on the cost and the states of `now`, and on `more` blocks.
    #[inline(always)]
    pub(super) fn run_plain(
        &self,
        (simd, pass, index): (Simd, Pass, usize),
        (t, target): (f32, &[f32]),
        [cost, state, input, normals]: [&[Lanes<f32>]; 4],
        outputs: [&mut [Lanes<f32>]; 3],
    ) {
        let numbers = [&[t], target, &self.problem.parameters];
        self.run(simd, pass, index, Arguments { blocks: [cost, state, input, normals], numbers, outputs });
    }

    /// What a pass gives for one lane, if it is compiled for that.
    #[inline(always)]
    fn single<const N: usize>(
        &self,
        pass: Pass,
        index: usize,
        times: [Plain<f32>; 2],
        x: &[Plain<f32>; X],
        u: &[Plain<f32>; U],
    ) -> Option<[Plain<f32>; N]> {
        let (compiled, mut outputs) = (self.library(true).0[1][pass as usize][index].as_ref()?, [[0.0]; N]);
        let (times, x, u): ([_; 2], [_; X], [_; U]) =
            (each(|i| [times[i].value()]), each(|j| [x[j].value()]), each(|i| [u[i].value()]));
        let blocks = [&times[..], &x, &u, self.problem.parameters.as_chunks().0];
        compiled.run(Arguments { blocks, numbers: [&[]; 3], outputs: [&mut outputs, &mut [], &mut []] });
        Some(each(|i| Plain::lift(outputs[i][0])))
    }
}

/// For the rare lane of a plain rollout that meets an event.
impl<const X: usize, const U: usize> Dynamics<Plain<f32>, X, U> for Passes<X, U> {
    fn modes(&self) -> usize {
        self.problem.outline.modes().len()
    }
    fn transitions(&self) -> &'static [Transition] {
        self.problem.outline.transitions()
    }
    fn dt(&self) -> Plain<f32> {
        Plain::lift(self.problem.dt)
    }
    fn is_driven(&self, transition: usize) -> bool {
        self.equations.is_driven(transition)
    }
    fn integrate(
        &self,
        mode: usize,
        t: Plain<f32>,
        x: [Plain<f32>; X],
        w: [Plain<f32>; U],
        h: Plain<f32>,
    ) -> [Plain<f32>; X] {
        self.single(Pass::Propagate, mode, [t, h], &x, &w)
            .unwrap_or_else(|| Dynamics::integrate(&self.problem, mode, t, x, w, h))
    }
    fn guard(&self, transition: usize, t: Plain<f32>, x: [Plain<f32>; X], w: [Plain<f32>; U]) -> Plain<f32> {
        self.single(Pass::Guard, transition, [t; 2], &x, &w)
            .map_or_else(|| self.problem.guard(transition, t, x, w), |[guard]| guard)
    }
    fn reset(&self, transition: usize, t: Plain<f32>, x: [Plain<f32>; X], w: [Plain<f32>; U]) -> [Plain<f32>; X] {
        self.single(Pass::Reset, transition, [t; 2], &x, &w)
            .unwrap_or_else(|| Dynamics::reset(&self.problem, transition, t, x, w))
    }
}

impl<const X: usize, const U: usize> Evaluator for Passes<X, U> {
    fn is_driven(&self, transition: usize) -> bool {
        self.equations.is_driven(transition)
    }

    fn evaluate(
        &self,
        function: Function<'_>,
        Points { simd, time, state, input, parameters }: Points<'_>,
        out: &mut [Wide],
    ) {
        let (pass, index, seconds, penalties): (_, _, _, &[f32]) = match function {
            Function::Advance(mode, seconds, false) => (Pass::Advance, mode, seconds, &[]),
            Function::Advance(mode, seconds, true) => (Pass::AdvanceByMidpoint, mode, seconds, &[]),
            Function::Propagate(mode, seconds, false) => (Pass::Propagate, mode, seconds, &[]),
            Function::Propagate(mode, seconds, true) => (Pass::PropagateByMidpoint, mode, seconds, &[]),
            Function::Guard(exit) => (Pass::Guard, exit, time, &[]),
            Function::Reset(exit) => (Pass::Reset, exit, time, &[]),
            Function::Outputs(mode) => (Pass::Outputs, mode, time, &[]),
            Function::Assess(mode, penalties) => (Pass::Assess, mode, time, penalties),
        };
        let blocks = [&[*time, *seconds], state, input, parameters];
        self.run(
            simd,
            pass,
            index,
            Arguments { blocks, numbers: [penalties, &[], &[]], outputs: [out, &mut [], &mut []] },
        );
    }

    fn evaluate_in(&self, chosen: &Chosen, function: Function<'_>, points: Points<'_>, out: &mut [Wide]) {
        chosen.only(|| self.evaluate(function, points, out));
    }

    fn step(
        &self,
        mode: usize,
        chosen: Chosen,
        points: Points<'_>,
        out: &mut [Wide],
        on_event: &mut dyn FnMut(usize, &Chosen),
    ) {
        step_together((self, &self.problem), (mode, chosen), points, out, on_event);
    }
}
