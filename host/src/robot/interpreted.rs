//! A model whose equations are data, so that nothing is compiled for it: a robot's file, or traced functions.

use crate::math::graph::{Function, Term};
use crate::math::{Evaluator, Subroutine};
use hpi_core::backend::{Angles, Description};
use hpi_core::{Constraints, Domain, MAX_PARAMETERS, Mode, Model, Parameters, Scalar, Shape, Transition};
use std::any::Any;
use std::collections::BTreeSet;
use std::panic::RefUnwindSafe;
use std::sync::{Mutex, PoisonError};

/// The methods of [`Model`] that give numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Method {
    Flow,
    Guard,
    Reset,
    Output,
    Cost,
    DrivenCost,
    DrivenGuard,
    DrivenReset,
    Constraints,
    EventConstraints,
    Upright,
    Push,
    Sketch,
}

/// For each constraint, its name and whether it is exact. For a sketch, the kind of each shape.
pub(super) type Labels = Vec<(&'static str, bool)>;

/// Draws from the parameters, the state, and the numbers of [`Method::Sketch`] with their labels.
pub(super) type Painter = dyn Fn([&[f64]; 3], &Labels, &mut dyn FnMut(Shape)) + Send + Sync + RefUnwindSafe;

/// All of a model but its equations.
pub(super) struct Names {
    pub name: &'static str,
    /// Each with its default.
    pub parameters: Vec<(&'static str, Domain, f64)>,
    pub modes: Vec<Mode>,
    pub transitions: Vec<Transition>,
    pub outputs: &'static [&'static str],
    pub angles: &'static [&'static str],
}

pub(crate) struct Equations {
    /// The states, the inputs and the parameters.
    sizes: [usize; 3],
    defaults: Vec<f64>,
    /// For each method and each mode or transition. Each takes the time, the states, the inputs and the parameters.
    methods: [Vec<Option<(Evaluator, Labels)>>; Method::Sketch as usize + 1],
    painter: Box<Painter>,
    /// By their numbers.
    pub subroutines: Vec<&'static Subroutine>,
    /// As [`Model::LARGE`] would be.
    pub is_large: bool,
    /// For a robot with feet, the transitions that are the same whatever the stances.
    pub lasting_exits: Option<Vec<usize>>,
}

/// A name that lasts as long as the process, as those of a compiled model do.
pub(super) fn lasting(name: &str) -> &'static str {
    static ALL: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let mut all = ALL.lock().unwrap_or_else(PoisonError::into_inner);
    all.get(name).copied().unwrap_or_else(|| {
        let name = &*name.to_owned().leak();
        all.insert(name);
        name
    })
}

pub(super) fn all_lasting(names: impl IntoIterator<Item = impl AsRef<str>>) -> &'static [&'static str] {
    names.into_iter().map(|name| lasting(name.as_ref())).collect::<Vec<_>>().leak()
}

impl Names {
    /// The states, the inputs and the parameters.
    pub fn sizes(&self) -> [usize; 3] {
        let states = self.modes.iter().map(|mode| mode.states.len()).fold(self.outputs.len(), usize::max);
        [states, self.modes.iter().map(|mode| mode.inputs.len()).fold(0, usize::max), self.parameters.len()]
    }

    /// The model with these `methods`, each for one mode or transition. It lasts as long as the process.
    pub fn describe<'a>(
        &self,
        methods: impl Iterator<Item = (Method, usize, &'a Function, Labels)>,
        (subroutines, painter): (Vec<&'static Subroutine>, Box<Painter>),
        (is_large, lasting_exits): (bool, Option<Vec<usize>>),
    ) -> &'static Description {
        let (sizes @ [states, inputs, _], defaults) = (self.sizes(), self.parameters.iter().map(|own| own.2).collect());
        let mut equations =
            Equations { sizes, defaults, methods: Default::default(), painter, subroutines, is_large, lasting_exits };
        for (method, index, function, labels) in methods {
            let all = &mut equations.methods[method as usize];
            all.resize_with(all.len().max(index + 1), || None);
            all[index] = Some((Evaluator::new(function), labels));
        }
        Box::leak(Box::new(Description {
            name: self.name,
            states,
            inputs,
            modes: self.modes.clone().leak(),
            transitions: self.transitions.clone().leak(),
            outputs: self.outputs,
            fields: self.parameters.iter().map(|own| (own.0, own.1)).collect::<Vec<_>>().leak(),
            angles: self.angles,
            state_angles: Angles::of_modes(&self.modes, self.angles),
            output_angles: Angles::among(self.outputs, self.angles),
            equations: Box::leak(Box::new(equations)),
        }))
    }
}

/// A model as data, with the Rust that a chip needs of it.
#[derive(Clone)]
pub(crate) struct Described {
    pub description: &'static Description,
    pub source: std::sync::Arc<str>,
}

impl Described {
    /// The model whose Rust is `source`. It is described once in a process, since that takes memory for good.
    pub(super) fn of(source: String, describe: impl FnOnce() -> &'static Description) -> Self {
        static ALL: Mutex<Vec<(u64, &Description)>> = Mutex::new(Vec::new());
        let key = std::hash::BuildHasher::hash_one(
            &std::hash::BuildHasherDefault::<std::hash::DefaultHasher>::new(),
            &source,
        );
        let mut all = ALL.lock().unwrap_or_else(PoisonError::into_inner);
        let description = all.iter().find(|own| own.0 == key).map(|own| own.1).unwrap_or_else(|| {
            all.push((key, describe()));
            all[all.len() - 1].1
        });
        Self { description, source: source.into() }
    }
}

impl Equations {
    #[inline]
    pub fn is_driven(&self, transition: usize) -> bool {
        self.methods[Method::DrivenGuard as usize].get(transition).is_some_and(Option::is_some)
    }

    pub fn of(description: Option<&'static Description>) -> &'static Self {
        let equations = description.map(|description| description.equations as &dyn Any);
        equations.and_then(<dyn Any>::downcast_ref).expect("an interpreted model is made from a description")
    }
}

/// Any such model of at most `X` states and `U` inputs.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Interpreted<const X: usize, const U: usize>(pub Option<&'static Description>);

/// The same with its parameters, for the scalar `S`.
pub(crate) struct Bound<S> {
    equations: &'static Equations,
    parameters: [S; MAX_PARAMETERS],
    /// From a subroutine, its number and its arguments to its outputs.
    apply: fn(&Subroutine, usize, Vec<S>) -> Vec<S>,
}

impl Bound<Term> {
    /// The same model, whose subroutines are applied and not recorded.
    pub fn applying(self) -> Self {
        Self {
            apply: |subroutine, number, arguments| Term::apply(number, arguments, subroutine.function.outputs.len()),
            ..self
        }
    }
}

impl<S: Scalar> Bound<S> {
    /// Writes what a method gives; none if the model has none.
    #[inline(never)]
    fn run(
        &self,
        (method, index): (Method, usize),
        t: S,
        x: &[S],
        u: &[S],
        results: &mut [S],
    ) -> Option<&'static Labels> {
        let Equations { sizes: [states, inputs, _], methods, subroutines, .. } = self.equations;
        let (evaluator, labels) = methods[method as usize].get(index)?.as_ref()?;
        let input = |i: usize| match i.checked_sub(1 + states) {
            None if i > 0 => x[i - 1],
            Some(after) if after >= *inputs => self.parameters[after - inputs],
            Some(input) if input < u.len() => u[input],
            _ => t,
        };
        evaluator.run(input, &|number, arguments| (self.apply)(subroutines[number], number, arguments), results);
        Some(labels)
    }

    #[inline]
    fn array<const N: usize>(&self, method: (Method, usize), t: S, x: &[S], u: &[S]) -> Option<[S; N]> {
        let mut results = [S::from(0.0); N];
        self.run(method, t, x, u, &mut results).map(|_| results)
    }

    #[inline]
    fn number(&self, method: (Method, usize), t: S, x: &[S], u: &[S]) -> Option<S> {
        self.array(method, t, x, u).map(|[number]| number)
    }

    fn all(&self, method: (Method, usize), t: S, x: &[S], u: &[S]) -> Option<(Vec<S>, &'static Labels)> {
        let (evaluator, _) = self.equations.methods[method.0 as usize].get(method.1)?.as_ref()?;
        let mut results = vec![t; evaluator.outputs()];
        self.run(method, t, x, u, &mut results).map(|labels| (results, labels))
    }

    fn hold(&self, method: (Method, usize), t: S, x: &[S], u: &[S], hold: &mut dyn FnMut(&'static str, S, bool)) {
        let Some((margins, labels)) = self.all(method, t, x, u) else { return };
        labels.iter().zip(margins).for_each(|(&(name, exact), margin)| hold(name, margin, exact));
    }
}

impl<const X: usize, const U: usize> Parameters for Interpreted<X, U> {
    type Over<S> = Bound<S>;
    const FIELDS: &'static [(&'static str, Domain)] = &[];

    fn build<S>(_: impl Fn(usize) -> S) -> Bound<S> {
        unreachable!("an interpreted model is built from its description")
    }

    fn get(&self, index: usize) -> f64 {
        Equations::of(self.0).defaults[index]
    }
}

impl<const X: usize, const U: usize> Model<X, U> for Interpreted<X, U> {
    const NAME: &'static str = "";
    const MODES: &'static [Mode] = &[Mode::new("", &[], &[])];
    const TRANSITIONS: &'static [Transition] = &[];
    const INTERPRETED: bool = true;

    fn description(&self) -> Option<&'static Description> {
        self.0
    }

    #[inline]
    fn build_described<S: Scalar>(description: Option<&'static Description>, value: impl Fn(usize) -> S) -> Bound<S> {
        let (equations, mut parameters) = (Equations::of(description), [S::from(0.0); MAX_PARAMETERS]);
        (0..equations.sizes[2]).for_each(|index| parameters[index] = value(index));
        Bound { equations, parameters, apply: |subroutine, _, arguments| subroutine.run(&arguments) }
    }

    fn flow<S: Scalar>(p: &Bound<S>, mode: usize, t: S, x: [S; X], u: [S; U]) -> [S; X] {
        p.array((Method::Flow, mode), t, &x, &u).unwrap_or(x)
    }

    fn guard<S: Scalar>(p: &Bound<S>, transition: usize, t: S, x: [S; X]) -> S {
        p.number((Method::Guard, transition), t, &x, &[]).unwrap_or(S::from(1.0))
    }

    fn reset<S: Scalar>(p: &Bound<S>, transition: usize, t: S, x: [S; X]) -> [S; X] {
        p.array((Method::Reset, transition), t, &x, &[]).unwrap_or(x)
    }

    fn output<S: Scalar>(p: &Bound<S>, mode: usize, x: [S; X]) -> [S; X] {
        p.array((Method::Output, mode), S::from(0.0), &x, &[]).unwrap_or(x)
    }

    fn cost<S: Scalar>(p: &Bound<S>, mode: usize, t: S, x: [S; X]) -> Option<S> {
        p.number((Method::Cost, mode), t, &x, &[])
    }

    fn driven_cost<S: Scalar>(p: &Bound<S>, mode: usize, t: S, x: [S; X], u: [S; U]) -> Option<S> {
        p.number((Method::DrivenCost, mode), t, &x, &u)
    }

    fn driven_guard<S: Scalar>(p: &Bound<S>, transition: usize, t: S, x: [S; X], u: [S; U]) -> Option<S> {
        p.number((Method::DrivenGuard, transition), t, &x, &u)
    }

    fn driven_reset<S: Scalar>(p: &Bound<S>, transition: usize, t: S, x: [S; X], u: [S; U]) -> Option<[S; X]> {
        p.array((Method::DrivenReset, transition), t, &x, &u)
    }

    fn constraints<S: Scalar>(p: &Bound<S>, mode: usize, t: S, x: [S; X], u: [S; U], hold: &mut impl Constraints<S>) {
        p.hold((Method::Constraints, mode), t, &x, &u, &mut |name, margin, exact| hold.take(name, margin, exact));
    }

    fn event_constraints<S: Scalar>(
        p: &Bound<S>,
        exit: usize,
        t: S,
        x: [S; X],
        u: [S; U],
        hold: &mut impl Constraints<S>,
    ) {
        p.hold((Method::EventConstraints, exit), t, &x, &u, &mut |name, margin, exact| hold.take(name, margin, exact));
    }

    fn upright<S: Scalar>(p: &Bound<S>, mode: usize, t: S, x: [S; X], hold: &mut impl Constraints<S>) {
        p.hold((Method::Upright, mode), t, &x, &[], &mut |name, margin, exact| hold.take(name, margin, exact));
    }

    fn push<S: Scalar>(p: &Bound<S>, mode: usize, x: [S; X], impulse: S) -> Option<[S; X]> {
        p.array((Method::Push, mode), impulse, &x, &[])
    }

    fn sketch(p: &Bound<f64>, mode: usize, t: f64, x: [f64; X], draw: &mut dyn FnMut(Shape)) {
        let Some((numbers, labels)) = p.all((Method::Sketch, mode), t, &x, &[]) else { return };
        (p.equations.painter)([&p.parameters, &x, &numbers], labels, draw);
    }

    fn is_driven<S: Scalar>(p: &Bound<S>, transition: usize) -> bool {
        p.equations.is_driven(transition)
    }
}

#[cfg(test)]
#[rustfmt::skip]
#[path = "../../../tests/models/traced_zoo.rs"]
mod zoo;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::robot::traced::traced_model;

    /// The numbers that each method gives, and in words the rest.
    fn survey<M: Model<3, 2>>(p: &M::Over<f64>, [a, b, c, u, v, t]: [f64; 6]) -> (Vec<f64>, String) {
        let (x, u, mut numbers, mut words) = ([a, b, c], [u, v], Vec::new(), String::new());
        for i in 0..2 {
            let states = [Some(M::flow(p, i, t, x, u)), Some(M::output(p, i, x)), Some(M::reset(p, i, t, x))];
            let states = [&states[..], &[M::driven_reset(p, i, t, x, u), M::push(p, i, x, v)]].concat();
            let costs = [M::cost(p, i, t, x), M::driven_cost(p, i, t, x, u)];
            let scalars = [costs, [Some(M::guard(p, i, t, x)), M::driven_guard(p, i, t, x, u)]].concat();
            numbers.extend(states.iter().flatten().flatten().chain(scalars.iter().flatten()));
            words.extend(
                states
                    .iter()
                    .map(Option::is_some)
                    .chain(scalars.iter().map(Option::is_some))
                    .map(|is| format!("{is} ")),
            );
            let hold = &mut |name, margin, exact| {
                numbers.push(margin);
                words += &format!("{name} {exact} ");
            };
            M::constraints(p, i, t, x, u, hold);
            M::event_constraints(p, i, t, x, u, hold);
            M::upright(p, i, t, x, hold);
            M::sketch(p, i, t, x, &mut |shape| words += &format!("{shape:?}"));
        }
        (numbers, words)
    }

    #[test]
    fn each_method_of_a_trace_gives_what_its_compiled_source_does() {
        let described = traced_model(include_str!("../../../tests/models/traced_zoo.json")).unwrap();
        assert!(
            *described.source == *include_str!("../../../tests/models/traced_zoo.rs"),
            "run host/python/tests/models.py"
        );
        let bound = Interpreted::<3, 2>::build_described(Some(described.description), |_| 0.25);
        for point in
            [[0.4, 0.2, 1.5, 2.0, -1.0, 0.3], [-0.7, 0.6, 0.5, 2.0, 3.0, 1.0], [-0.2, -0.5, 1.0, 0.1, 0.2, 2.0]]
        {
            let own = survey::<Interpreted<3, 2>>(&bound, point);
            let compiled = survey::<zoo::Robot>(&zoo::Robot::default(), point);
            assert_eq!(own.1, compiled.1);
            assert!(own.0.iter().zip(&compiled.0).all(|(a, b)| (a - b).abs() < 1e-12), "{own:?} {compiled:?}");
        }
    }
}
