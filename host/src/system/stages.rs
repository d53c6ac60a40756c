//! The core's multiple shooting at a host's speed. Each kind of stage is recorded once, with its zeros and constants
//! folded away. All threads then differentiate those records, on vector instructions.

use super::simd::{Simd, Work};
use crate::io::parallel;
use crate::math::Derivatives;
use crate::math::graph::{Function, Term};
use hpi_core::algebra::each;
use hpi_core::backend::reset;
use hpi_core::shooting::{self, Backend, Evaluation, Kind, Product, Route, Transcription, add_product};
use hpi_core::{Model, Scalar};
use std::panic::RefUnwindSafe;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Another thread is given at least this many multiplications at once.
const LEAST_WORK: usize = 200_000;

/// What a stage is [given](Transcription::given), from its number, its point and an index.
type Given<'a> = dyn Fn(usize, &[f64], usize) -> f64 + Sync + RefUnwindSafe + 'a;

pub(super) struct RecordedStages<'a> {
    kinds: Vec<Arc<Derivatives>>,
    /// For each stage, the index of its kind.
    stages: Vec<usize>,
    given: Box<Given<'a>>,
    simd: Simd,
}

impl std::fmt::Debug for RecordedStages<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("RecordedStages").field("stages", &self.stages).finish_non_exhaustive()
    }
}

/// For each state, its value if that is sure. A foot's contact flag is so throughout a stance.
type Known<const X: usize> = [Option<f64>; X];

/// Whether a stage is on the grid, its [kind](Transcription::kind), and what is known in it.
type Key<const X: usize> = (bool, (usize, Option<usize>, bool), Known<X>);

/// The steps that have been recorded for one problem. Later solves of it need the same.
#[derive(Default)]
pub(super) struct Records<const X: usize>(Mutex<Vec<(Key<X>, Arc<Derivatives>)>>);

impl<const X: usize> Records<X> {
    fn lock(&self) -> MutexGuard<'_, Vec<(Key<X>, Arc<Derivatives>)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The last stage is not kept, since it depends on the route.
    fn get(&self, key @ (_, (.., is_last), _): Key<X>, record: impl FnOnce() -> Derivatives) -> Arc<Derivatives> {
        let kept = self.lock().iter().find(|own| own.0 == key).map(|own| own.1.clone());
        kept.unwrap_or_else(|| {
            let recorded = Arc::new(record());
            self.lock().extend((!is_last).then(|| (key, recorded.clone())));
            recorded
        })
    }
}

/// What is known in each stretch between events, from the start or from a cycle's earlier resets.
fn known_states<M: Model<X, U>, const X: usize, const U: usize>(
    program: &Transcription<'_, f64, M, X, U>,
    exits: &[usize],
) -> Vec<Known<X>> {
    let problem = program.problem;
    // Which states a function of the state gives as constants, and which as they were.
    let outline = |function: &dyn Fn(Term, [Term; X], [Term; U]) -> [Term; X]| {
        let mut state = [Term::ZERO; X];
        let recorded = Function::record_exactly(|fresh| {
            let [t, x, u] = [1, X, U].map(fresh);
            state = each(|j| x[j]);
            function(t[0], state, each(|i| u[i])).into()
        });
        each::<_, X>(|j| (recorded.outputs[j].value(), recorded.outputs[j] == state[j]))
    };
    let (mut flows, mut resets) =
        (vec![None; problem.outline.modes().len()], vec![None; problem.outline.transitions().len()]);
    let mut through = |mode: usize, known: Known<X>| -> Known<X> {
        let rates = flows[mode].get_or_insert_with(|| outline(&|t, x, u| M::flow(&problem.model(), mode, t, x, u)));
        each(|j| known[j].filter(|_| rates[j].0 == Some(0.0)))
    };
    let is_cycle = matches!(program.route, Route::Gait(..));
    let mut all = vec![through(program.kind(0).0, each(|j| (!is_cycle).then_some(problem.start[j])))];
    for &exit in exits.iter().chain(if is_cycle { exits } else { &[] }) {
        let landed = resets[exit]
            .get_or_insert_with(|| outline(&|t, x, u| reset::<M, _, X, U>(&problem.model(), exit, t, x, u)));
        let before = all[all.len() - 1];
        all.push(through(
            problem.outline.transitions()[exit].to,
            each(|j| landed[j].0.or(before[j].filter(|_| landed[j].1))),
        ));
    }
    all.split_off(all.len() - exits.len() - 1)
}

#[inline(never)]
fn record<M: Model<X, U>, const X: usize, const U: usize>(
    program: &Transcription<'_, f64, M, X, U>,
    stage: usize,
    known: &Known<X>,
) -> Derivatives {
    let (width, mut is_off) = (program.width(stage), Vec::new());
    program.evaluate(stage, &vec![0.0; width], &mut |term, _| {
        is_off.push(matches!(term, shooting::Term::Row(Kind::Off, _)))
    });
    let function = Function::record_exactly(|fresh| {
        let givens = if program.reference.is_empty() { 2 } else { 3 + 3 * X };
        let ([variables, given], mut results) = ([width, givens].map(fresh), Vec::new());
        variables
            .iter()
            .zip(&known[..program.problem.outline.states()])
            .for_each(|(variable, known)| known.iter().for_each(|&value| variable.assume(value)));
        program.trace(stage, [&|i| variables[i], &|i| given[i]], &mut |_, result| {
            results.push(if is_off.get(results.len()) == Some(&true) { Term::lift(1.0) } else { result });
        });
        results
    });
    Derivatives::new(&function, width)
}

impl<'a> RecordedStages<'a> {
    /// The route must be possible.
    pub fn new<M: Model<X, U>, const X: usize, const U: usize>(
        program: Transcription<'a, f64, M, X, U>,
        records: &Records<X>,
    ) -> Self {
        let exits: Vec<_> = (0..program.steps()).filter_map(|stage| program.kind(stage).1).collect();
        let (known, mut events, mut examples) = (known_states(&program, &exits), 0, Vec::new());
        let stages = (0..=program.steps()).map(|stage| {
            let kind = (matches!(program.route, Route::Grid(_)), program.kind(stage), known[events]);
            events += usize::from(kind.1.1.is_some());
            examples.iter().position(|(_, own)| *own == kind).unwrap_or_else(|| {
                examples.push((stage, kind));
                examples.len() - 1
            })
        });
        let stages = stages.collect();
        let kinds = parallel::map(examples.len(), |index| {
            let (stage, key) = examples[index];
            records.get(key, || record(&program, stage, &key.2))
        });
        let program = std::panic::AssertUnwindSafe(program);
        Self {
            kinds,
            stages,
            given: Box::new(move |stage, point, i| program.given(stage, point, i)),
            simd: Simd::detect(),
        }
    }

    /// Does `work` on each stage, with its derivatives and its inputs. That takes this `share` of an expansion's time.
    fn each_stage<'s>(
        &self,
        stages: &mut dyn Iterator<Item = Evaluation<'s, f64>>,
        share: f64,
        work: &StageWork<'_, 's>,
    ) {
        let length = (LEAST_WORK as f64 / (share * self.kinds[0].work().max(1) as f64)).ceil() as usize;
        parallel::chunks(&mut stages.collect::<Vec<_>>(), length, |chunk, stages| {
            for (index, stage) in (chunk * length..).zip(stages) {
                let point = stage.point;
                let input =
                    |i: usize| point.get(i).copied().unwrap_or_else(|| (self.given)(index, point, i - point.len()));
                work(&self.kinds[self.stages[index]], &input, stage);
            }
        });
    }
}

struct Expansion<'a>(&'a Derivatives, &'a dyn Fn(usize) -> f64, [&'a mut [f64]; 3]);

impl Work for Expansion<'_> {
    #[inline(always)]
    fn run<const FUSED: bool>(self) {
        self.0.expand::<FUSED>(self.1, self.2);
    }
}

impl Work for Product<'_, f64> {
    #[inline(always)]
    fn run<const FUSED: bool>(self) {
        add_product(
            self,
            #[inline(always)]
            |a, b, sum| if FUSED { a.mul_add(b, sum) } else { a * b + sum },
        );
    }
}

/// What is done to a stage, given its record and that record's inputs.
type StageWork<'a, 's> = dyn Fn(&Derivatives, &dyn Fn(usize) -> f64, &mut Evaluation<'s, f64>) + Sync + 'a;

impl Backend<f64> for RecordedStages<'_> {
    fn is_costly(&self) -> bool {
        self.kinds[0].is_long()
    }

    fn evaluate<'a>(&self, stages: &mut dyn Iterator<Item = Evaluation<'a, f64>>) {
        self.each_stage(stages, 0.1, &|derivatives, input, stage| derivatives.evaluate(input, stage.results));
    }

    fn expand<'a>(&self, stages: &mut dyn Iterator<Item = Evaluation<'a, f64>>) {
        self.each_stage(stages, 1.0, &|derivatives, input, Evaluation { results, jacobian, hessian, .. }| {
            self.simd.run(Expansion(derivatives, input, [results, jacobian, hessian]));
        });
    }

    fn add_product(&self, product: Product<'_, f64>) {
        self.simd.run(product);
    }
}
