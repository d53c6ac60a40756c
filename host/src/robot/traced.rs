//! A model whose functions were traced in another language, and its Rust source.

use super::interpreted::{Described, Labels, Method, Names, all_lasting, lasting};
use super::printing::{LARGE, column, kernel, list, literal, names};
use crate::error::{Error, Result, suggest};
use crate::io::text::fill;
use crate::math::graph::{Call, Function, Term};
use hpi_core::backend::{Description, MAX_EXITS};
use hpi_core::{Domain, MAX_INPUTS, MAX_MODES, MAX_PARAMETERS, MAX_STATES, MAX_TRANSITIONS, Mode, Shape, Transition};
use serde::Deserialize;

/// A function with more operations than this is compiled once, and not wherever it is used.
const INLINED: usize = 150;
const DOMAINS: [(&str, Domain); 4] = [
    ("any", Domain::Any),
    ("positive", Domain::Positive),
    ("non_negative", Domain::NonNegative),
    ("fraction", Domain::Fraction),
];

#[derive(Deserialize)]
struct Model {
    name: String,
    /// Each with its default and its domain.
    parameters: Vec<(String, f64, String)>,
    /// Each with its states and its inputs.
    modes: Vec<(String, Vec<String>, Vec<String>)>,
    /// Each with the modes that it leaves and enters.
    transitions: Vec<(String, usize, usize)>,
    outputs: Vec<String>,
    angles: Vec<String>,
    functions: Vec<Trace>,
}

/// One method of the model, for one mode or transition.
#[derive(Deserialize)]
struct Trace {
    method: Method,
    index: usize,
    steps: Vec<Step>,
    results: Vec<usize>,
    /// For constraints, each one's name and whether it is exact. For a sketch, each shape.
    labels: Vec<(String, bool)>,
}

/// Operands are the numbers of earlier steps.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Step {
    /// The time, or for a push the impulse.
    Time,
    State(usize),
    Input(usize),
    Parameter(usize),
    /// Its bits.
    Constant(u64),
    Negate(usize),
    Invert(usize),
    Sin(usize),
    Cos(usize),
    Add(usize, usize),
    Multiply(usize, usize),
    Call(Call, Vec<usize>),
}

/// The model that `json` describes.
pub(crate) fn traced_model(json: &str) -> Result<Described> {
    let mut model: Model = serde_json::from_str(json).map_err(|error| Error::Input(format!("a bad trace: {error}")))?;
    model.check().map_err(|why| Error::Input(format!("the model {:?} {why}", model.name)))?;
    if model.parameters.is_empty() {
        // Samplers draw a row of parameters, which cannot be empty.
        model.parameters.push(("unused".into(), 0.0, "any".into()));
    }
    let functions: Vec<_> = model.functions.iter().map(|trace| (trace, model.record(trace))).collect();
    Ok(Described::of(model.source(&functions), || model.describe(&functions)))
}

impl Model {
    /// The numbers of states, inputs and parameters.
    fn sizes(&self) -> [usize; 3] {
        let states = self.modes.iter().map(|mode| mode.1.len()).fold(self.outputs.len(), usize::max);
        [states, self.modes.iter().map(|mode| mode.2.len()).fold(0, usize::max), self.parameters.len()]
    }

    fn check(&self) -> Result<(), String> {
        let [states, inputs, parameters] = self.sizes();
        let exits = |mode: usize| self.transitions.iter().filter(|transition| transition.1 == mode).count();
        for (what, count, range) in [
            ("modes", self.modes.len(), 1..=MAX_MODES),
            ("states", states, 1..=MAX_STATES),
            ("inputs", inputs, 1..=MAX_INPUTS),
            ("parameters", parameters, 0..=MAX_PARAMETERS),
            ("transitions", self.transitions.len(), 0..=MAX_TRANSITIONS),
            ("ways out of one mode", (0..self.modes.len()).map(exits).fold(0, usize::max), 0..=MAX_EXITS),
        ] {
            if !range.contains(&count) {
                return Err(format!("has {count} {what}, and may have {} to {}", range.start(), range.end()));
            }
        }
        let known: Vec<_> =
            self.modes.iter().flat_map(|mode| &mode.1).chain(&self.outputs).map(String::as_str).collect();
        if let Some(angle) = self.angles.iter().find(|angle| !known.contains(&angle.as_str())) {
            return Err(format!("has no state or output {angle:?} to be an angle; {}", suggest(angle, &known)));
        }
        self.parameters.iter().try_for_each(|(name, default, domain)| match domain_of(domain) {
            None => {
                Err(format!("has no domain {domain:?} for `{name}`; {}", suggest(domain, &DOMAINS.map(|own| own.0))))
            }
            Some(domain) if !domain.contains(*default) => {
                Err(format!("has `{name}` = {default}, which must be {domain}"))
            }
            Some(_) => Ok(()),
        })
    }

    /// A function of the time, the states, the inputs and the parameters. A state that it gives is padded.
    fn record(&self, trace: &Trace) -> Function {
        let is_state =
            [Method::Flow, Method::Reset, Method::DrivenReset, Method::Output, Method::Push].contains(&trace.method);
        Function::record_exactly(|fresh| {
            let (time, [states, inputs, parameters]) = (fresh(1), self.sizes().map(fresh));
            let mut terms: Vec<Term> = Vec::new();
            for step in &trace.steps {
                terms.push(match *step {
                    Step::Time => time[0],
                    Step::State(index) => states[index],
                    Step::Input(index) => inputs[index],
                    Step::Parameter(index) => parameters[index],
                    Step::Constant(bits) => f64::from_bits(bits).into(),
                    Step::Negate(a) => -terms[a],
                    Step::Invert(a) => terms[a].inverse(),
                    Step::Sin(a) => terms[a].sin_cos().0,
                    Step::Cos(a) => terms[a].sin_cos().1,
                    Step::Add(a, b) => terms[a] + terms[b],
                    Step::Multiply(a, b) => terms[a] * terms[b],
                    Step::Call(call, ref operands) => {
                        Term::call(call, std::array::from_fn(|i| operands.get(i).map_or(Term::ZERO, |&a| terms[a])))
                    }
                });
            }
            let mut results: Vec<_> = trace.results.iter().map(|&result| terms[result]).collect();
            results.resize(if is_state { states.len() } else { results.len() }, Term::ZERO);
            results
        })
    }

    fn describe(&self, functions: &[(&Trace, Function)]) -> &'static Description {
        let parameter = |(name, default, domain): &(String, f64, String)| {
            (lasting(name), domain_of(domain).unwrap_or(Domain::Any), *default)
        };
        let mode = |(name, states, inputs): &(String, Vec<_>, Vec<_>)| {
            Mode::new(lasting(name), all_lasting(states), all_lasting(inputs))
        };
        let names = Names {
            name: lasting(&self.name),
            parameters: self.parameters.iter().map(parameter).collect(),
            modes: self.modes.iter().map(mode).collect(),
            transitions: self
                .transitions
                .iter()
                .map(|(name, from, to)| Transition::new(lasting(name), *from, *to))
                .collect(),
            outputs: all_lasting(&self.outputs),
            angles: all_lasting(&self.angles),
        };
        let methods = functions.iter().map(|(trace, function)| {
            (
                trace.method,
                trace.index,
                function,
                trace.labels.iter().map(|(name, exact)| (lasting(name), *exact)).collect(),
            )
        });
        names.describe(methods, (Vec::new(), Box::new(paint)), (is_large(functions), None))
    }

    fn source(&self, functions: &[(&Trace, Function)]) -> String {
        let name_of = |trace: &Trace| format!("{:?}{}", trace.method, trace.index);
        let arms = |(key, method): (&'static str, Method)| {
            let arm = |(trace, function): &(&Trace, Function)| {
                let how = if function.operations() > INLINED { "call" } else { "run" };
                format!(
                    "{} => {},\n            ",
                    trace.index,
                    use_of(trace, format!("{}::{how}(given)", name_of(trace)))
                )
            };
            (key, functions.iter().filter(|own| own.0.method == method).map(arm).collect::<String>())
        };
        let names = |own: &[String]| names(&own.iter().map(String::as_str).collect::<Vec<_>>());
        let mode = |(name, states, inputs): &(String, Vec<_>, Vec<_>)| {
            format!("Mode::new({}, &{}, &{})", literal(name), names(states), names(inputs))
        };
        let transition =
            |(name, from, to): &(String, usize, usize)| format!("Transition::new({}, {from}, {to})", literal(name));
        let field = |(name, _, domain): &(String, f64, String)| {
            format!("({}, Domain::{:?})", literal(name), domain_of(domain).unwrap_or(Domain::Any))
        };
        let [states, inputs, parameters] = self.sizes().map(|size| size.to_string());
        let mut fills = vec![
            ("name", literal(&self.name)),
            ("states", states),
            ("inputs", inputs),
            ("parameters", parameters),
            ("fields", column(self.parameters.iter().map(field))),
            ("defaults", list(self.parameters.iter().map(|parameter| format!("{:?}", parameter.1)))),
            ("values", list((0..self.parameters.len()).map(|index| format!("value({index})")))),
            ("modes", column(self.modes.iter().map(mode))),
            ("transitions", column(self.transitions.iter().map(transition))),
            ("outputs", names(&self.outputs)),
            ("angles", names(&self.angles)),
            ("large", is_large(functions).to_string()),
        ];
        fills.extend(METHODS.map(arms));
        let kernels: String = functions.iter().map(|(trace, function)| kernel(&name_of(trace), function)).collect();
        fill(&[include_str!("../../templates/robot/traced.rs.in"), &kernels].concat(), &fills)
    }
}

/// Each with its place in the template.
const METHODS: [(&str, Method); 13] = [
    ("flow", Method::Flow),
    ("guard", Method::Guard),
    ("reset", Method::Reset),
    ("output", Method::Output),
    ("cost", Method::Cost),
    ("driven_cost", Method::DrivenCost),
    ("driven_guard", Method::DrivenGuard),
    ("driven_reset", Method::DrivenReset),
    ("constraints", Method::Constraints),
    ("event_constraints", Method::EventConstraints),
    ("upright", Method::Upright),
    ("push", Method::Push),
    ("sketch", Method::Sketch),
];

fn is_large(functions: &[(&Trace, Function)]) -> bool {
    functions.iter().any(|own| own.1.operations() >= LARGE)
}

/// Each shape has four numbers, of which some take three.
fn paint([.., numbers]: [&[f64]; 3], labels: &Labels, draw: &mut dyn FnMut(Shape)) {
    for (&(kind, _), &[a, b, c, d]) in labels.iter().zip(numbers.as_chunks().0) {
        draw(match kind {
            "rod" => Shape::Rod([a, b], [c, d]),
            "spring" => Shape::Spring([a, b], [c, d]),
            "ground" => Shape::Ground([a, b], c),
            _ => Shape::Disc([a, b], c),
        });
    }
}

fn domain_of(name: &str) -> Option<Domain> {
    DOMAINS.iter().find(|own| own.0 == name).map(|own| own.1)
}

fn capitalized(word: &str) -> String {
    word.chars().take(1).map(|letter| letter.to_ascii_uppercase()).chain(word.chars().skip(1)).collect()
}

/// What a method does with the array that `call` gives.
fn use_of(trace: &Trace, call: String) -> String {
    let constraint = |(index, (name, exact)): (usize, &(String, bool))| {
        format!(" hold.take({}, v[{index}], {exact});", literal(name))
    };
    let shape = |(index, (kind, _)): (usize, &(String, bool))| {
        let [a, b, c, d] = [0, 1, 2, 3].map(|at| format!("v[{}]", 4 * index + at));
        let last = if ["rod", "spring"].contains(&kind.as_str()) { format!("[{c}, {d}]") } else { c };
        format!(" draw(Shape::{}([{a}, {b}], {last}));", capitalized(kind))
    };
    let labels = trace.labels.iter().enumerate();
    match trace.method {
        Method::Flow | Method::Reset | Method::Output => call,
        Method::Guard => call + "[0]",
        Method::Cost | Method::DrivenCost | Method::DrivenGuard => format!("Some({call}[0])"),
        Method::DrivenReset | Method::Push => format!("Some({call})"),
        Method::Sketch => format!("{{ let v = {call};{} }}", labels.map(shape).collect::<String>()),
        _ => format!("{{ let v = {call};{} }}", labels.map(constraint).collect::<String>()),
    }
}
