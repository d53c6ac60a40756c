//! From a problem to the WGSL of rollouts over a receding horizon. The model's parameters are read
//! from the job, so that each rollout can have its own.

use crate::dispatcher::GROUP;
use crate::layout::Layout;
use crate::shader::{fetch_row, noise_source, read, write};
use crate::term::{Term, constants, emit, function};
use hpi_core::algebra::each;
use hpi_core::backend::{
    Carried, Dynamics, MAX_PENALTIES, Mask, Point, Rule, advance, assess, guard, law, reset, stages, take_rough_step,
};
use hpi_core::{Model, Phase, Problem, Scalar, Transition};

/// The words of a segment before those of its transitions.
pub(super) const SEGMENT_HEADER: usize = 13;

/// The WGSL source for one problem.
#[derive(Clone, Debug)]
pub struct LookaheadShader {
    pub(crate) source: String,
    pub(super) states: usize,
    pub(super) inputs: usize,
    pub(super) transitions: &'static [Transition],
}

/// An integrator's step under way.
#[derive(Clone, Copy)]
struct Staged<const X: usize> {
    rate: [Term; X],
    end: [Term; X],
    stage: Term,
}

impl<const X: usize> Carried<Term> for Staged<X> {
    fn each(&mut self, other: &Self, visit: &mut dyn FnMut(&mut Term, &Term)) {
        self.rate.each(&other.rate, visit);
        self.end.each(&other.end, visit);
        visit(&mut self.stage, &other.stage);
    }
}

/// Whether a model's events are not located, as those of a robot's feet.
const fn is_rough(transitions: &[Transition]) -> bool {
    matches!(transitions, [first, rest @ ..] if first.switches && (rest.is_empty() || is_rough(rest)))
}

/// A problem with a rollout's own parameters.
struct Varied<'a, M: Model<X, U>, const X: usize, const U: usize> {
    problem: &'a Problem<f32, M, X, U>,
    model: M::Over<Term>,
}

impl<M: Model<X, U>, const X: usize, const U: usize> Dynamics<Term, X, U> for Varied<'_, M, X, U> {
    fn modes(&self) -> usize {
        self.problem.outline.modes().len()
    }
    fn transitions(&self) -> &'static [Transition] {
        self.problem.outline.transitions()
    }
    fn dt(&self) -> Term {
        Term::lift(self.problem.dt)
    }
    fn is_driven(&self, transition: usize) -> bool {
        self.problem.is_driven(transition)
    }
    fn integrate(&self, mode: usize, t: Term, x: [Term; X], w: [Term; U], h: Term) -> [Term; X] {
        if !is_rough(self.transitions()) && !M::LARGE {
            return advance::<M, _, X, U>(&self.model, (self.problem.integrator, mode), t, x, w, h);
        }
        // As a loop, with one copy of the flow.
        let (stages, zero) = (stages(self.problem.integrator, false), Term::from(0.0));
        let mut progress = Staged { rate: [zero; X], end: x, stage: zero };
        <Term as Scalar>::Mask::repeat(stages.len() as u32, &mut progress, |Staged { rate, end, stage }| {
            let (mut lead, mut part) = (zero, zero);
            for (index, &(share, weight)) in stages.iter().enumerate() {
                let is_due = stage.above(index as f64 - 0.5);
                (lead, part) = (Term::select(is_due, share * h, lead), Term::select(is_due, weight * h, part));
            }
            *rate = M::flow(&self.model, mode, t + lead, each(|j| x[j] + lead * rate[j]), w);
            (*end, *stage) = (each(|j| end[j] + part * rate[j]), *stage + 1.0);
            stage.above(0.0)
        });
        progress.end
    }
    fn guard(&self, transition: usize, t: Term, x: [Term; X], w: [Term; U]) -> Term {
        guard::<M, _, X, U>(&self.model, transition, t, x, w)
    }
    fn reset(&self, transition: usize, t: Term, x: [Term; X], w: [Term; U]) -> [Term; X] {
        reset::<M, _, X, U>(&self.model, transition, t, x, w)
    }
}

impl LookaheadShader {
    /// Records the shader.
    pub fn new<M: Model<X, U>, const X: usize, const U: usize>(problem: &Problem<f32, M, X, U>) -> Self {
        let [states, inputs] = problem.outline.sizes();
        let (layout, mut source) =
            (Layout::new(problem.outline.row_len()), format!("const DT = {};\n", Term::lift(problem.dt)));
        let integers = [
            ("X", states),
            ("U", inputs),
            ("MODES", problem.outline.modes().len()),
            ("PARAMETERS", problem.outline.fields().len()),
            ("MAX_PENALTIES", MAX_PENALTIES),
            ("GROUP", GROUP),
            ("SEGMENT_WORDS", SEGMENT_HEADER + 2 * problem.outline.transitions().len()),
            ("ROW_TEXELS", layout.texels_per_row),
            ("ROWS_PER_LINE", layout.rows_per_line),
        ];
        constants(&mut source, &integers);
        source = source + include_str!("kernel.wgsl") + &noise_source();
        add_helpers(&mut source, states, inputs);
        function(&mut source, "take_step()", &|| take_step(problem));
        Self { source, states, inputs, transitions: problem.outline.transitions() }
    }
}

/// The functions that depend on the model's sizes alone.
fn add_helpers(source: &mut String, states: usize, inputs: usize) {
    function(source, "load_state(first: bool, start: u32, kept: u32)", &|| {
        (0..states).for_each(|j| emit(format_args!("x[{j}] = select(ends[kept + {j}u], given(start + {j}u), first);")));
    });
    function(source, "store_state(at: u32)", &|| {
        (0..states).for_each(|j| emit(format_args!("ends[at + {j}u] = x[{j}];")))
    });
    function(source, "drive(at: u32, near: f32, far: f32, age: u32)", &|| drive(inputs));
}

/// This step's offset between two knots, or in a plain draw its normals.
fn drive(inputs: usize) {
    (0..inputs).for_each(|i| emit(format_args!("offset[{i}] = 0.0; normal[{i}] = 0.0;")));
    for (weight, first) in [("near", 0), ("far", inputs)] {
        emit(format_args!("if {weight} > 0.0 {{"));
        (0..inputs).for_each(|i| emit(format_args!("offset[{i}] += {weight} * given(at + {}u);", first + i)));
        emit(format_args!("}}"));
    }
    emit(format_args!("if job.knots == 0u {{"));
    for word in 0..inputs.div_ceil(2) {
        emit(format_args!("let pair_{word} = normal_pair(age * {}u + {word}u);", inputs.div_ceil(2)));
        emit(format_args!("normal[{}] = pair_{word}.x; normal[{}] = pair_{word}.y;", 2 * word, 2 * word + 1));
    }
    emit(format_args!("}}"));
}

#[inline(never)]
fn take_step<M: Model<X, U>, const X: usize, const U: usize>(problem: &Problem<f32, M, X, U>) {
    let number = |at: std::fmt::Arguments<'_>| Term::of(format_args!("number({at})"));
    let sizes @ [states, inputs] = problem.outline.sizes();
    let varied =
        Varied { problem, model: problem.outline.build(|i| Term::of(format_args!("given(parameters_at + {i}u)"))) };
    emit(format_args!(
        "let own = row_index();\nlet mode = field(0u);\nlet targets = tracking_cost[TARGETS_AT] + own * (X + U);"
    ));
    let (t, x, row) =
        (Term::of(format_args!("f32(time) * DT")), read::<X>("x", states), fetch_row("own", problem.outline.row_len()));
    let (mut deviation, offset) =
        (each::<_, X>(|j| if j < states { x[j] - row[j] } else { x[j] }), read::<U>("offset", inputs));
    for mode in 0..problem.outline.modes().len() {
        for j in (0..X).filter(|&j| problem.outline.state_angles(mode).has(j)) {
            deviation[j] =
                Term::of(format_args!("select({}, {}, mode == {mode}u)", deviation[j], deviation[j].wrapped()));
        }
    }
    let add = |row: &[Term], to: [Term; U]| {
        let law: [Term; U] = law(deviation, sizes, |i| row[i]);
        write("offset", &each::<_, U>(|i| to[i] + law[i])[..inputs]);
    };
    add(&row, offset);
    for exit in 0..problem.outline.transitions().len() {
        emit(format_args!("if (clock >= field(5u)) & (field(1u) == {exit}u) {{"));
        let [rows, scale] = ["f32(field(7u))", "bitcast<f32>(field(8u))"].map(|word| Term::of(format_args!("{word}")));
        let position = Phase::position(rows, scale, M::guard(&varied.model, exit, t, x));
        emit(format_args!("let phase = field(6u) + min(u32({position}), field(7u) - 1u);"));
        add(&fetch_row("phase", problem.outline.row_len()), read("offset", inputs));
        emit(format_args!("}}"));
    }

    let (normals, deviations) = (read::<U>("normal", inputs), problem.noise_deviations());
    let disturbance: [Term; U] = each(|i| normals[i] * Term::lift(deviations[i]));
    for mode in 0..problem.outline.modes().len() {
        emit(format_args!("if mode == {mode}u {{"));
        let (input, outputs) = (problem.limits[mode].clamp(read("offset", inputs)), M::output(&varied.model, mode, x));
        let excess =
            |i: usize| if i < inputs { input[i] - number(format_args!("targets + {}u", states + i)) } else { input[i] };
        let mut cost = problem.input_cost(each(excess), disturbance);
        for (j, &output) in outputs.iter().enumerate().take(problem.outline.outputs().len()) {
            let error = problem.outline.output_angles().difference(j, output, number(format_args!("targets + {j}u")));
            cost = cost + number(format_args!("WEIGHTS + {j}u")) * error * error * Term::lift(0.5 * problem.dt);
        }
        emit(format_args!("cost += {cost};\nif job.knots > 0u {{"));
        let penalty = |index: usize| number(format_args!("PENALTIES + {}u", mode * MAX_PENALTIES + index));
        let (penalty, margin) = assess::<M, _, X, U>(&varied.model, mode, t, x, input, penalty);
        emit(format_args!("cost += {penalty} * DT;\nfallen = {margin} < 0.0;\n}}"));
        write("offset", &each::<_, U>(|i| input[i] + disturbance[i])[..inputs]);
        emit(format_args!("}}"));
    }
    emit(format_args!("if fallen {{ return; }}\ntick();"));
    if is_rough(problem.outline.transitions()) {
        for mode in 0..problem.outline.modes().len() {
            emit(format_args!("if mode == {mode}u {{"));
            let cross = &mut |exit| emit(format_args!("cross_event({exit}u);"));
            write(
                "x",
                &take_rough_step(&varied, (mode, Term::of(format_args!("now"))), x, read("offset", inputs), cross)
                    [..states],
            );
            emit(format_args!("}}"));
        }
        return;
    }
    let mut point = Point { state: x, mode: Term::of(format_args!("f32(mode)")), tag: Term::from(0.0) };
    (&varied as &dyn Dynamics<Term, X, U>).take_step(
        Term::of(format_args!("now")),
        &mut point,
        read("offset", inputs),
        &mut |event, _| {
            emit(format_args!("cross_event({}u);", event.transition));
        },
    );
    write("x", &point.state[..states]);
}
