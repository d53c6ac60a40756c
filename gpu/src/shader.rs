//! From a problem to WGSL: `kernel.wgsl` is the frame, and the rest is recorded from the core.

use crate::dispatcher::GROUP;
use crate::layout::Layout;
use crate::term::{Term, constants, emit, function};
use hpi_core::algebra::each;
use hpi_core::backend::{
    DIVERGED_COST, Dynamics, GOLDEN, MULTIPLIERS, Point, Rule, advance, deviation, law, least_guard, sin_cos_reduced,
};
use hpi_core::{DIVERGED, Model, Phase, Problem, Scalar, Transition};
use std::fmt::Write;

/// The WGSL source that samples one problem, with its parameters as constants.
#[derive(Clone, Debug)]
pub struct Shader {
    source: String,
    pub(crate) states: usize,
    pub(crate) inputs: usize,
    pub(crate) steps: usize,
    pub(crate) noise: f64,
    pub(crate) transitions: &'static [Transition],
    pub(crate) reference: Vec<f32>,
}

impl Shader {
    /// Records the shader.
    pub fn new<M: Model<X, U>, const X: usize, const U: usize>(problem: &Problem<f32, M, X, U>) -> Self {
        Self::following(problem, &[])
    }

    /// The same with the reference of [`Solver::following`](hpi_core::Solver::following).
    #[doc(hidden)]
    pub fn following<M: Model<X, U>, const X: usize, const U: usize>(
        problem: &Problem<f32, M, X, U>,
        reference: &[[f32; X]],
    ) -> Self {
        let (layout, [states, inputs]) = (Layout::new(problem.outline.row_len()), problem.outline.sizes());
        let mut source = String::from("const TRACE = false;\n");
        let integers = [
            ("X", states),
            ("U", inputs),
            ("STEPS", problem.steps),
            ("GROUP", GROUP),
            ("SEGMENT_WORDS", crate::layout::SEGMENT_HEADER + problem.outline.transitions().len()),
            ("REFERENCE_WORDS", reference.len() * states),
            ("ROW_TEXELS", layout.texels_per_row),
            ("ROWS_PER_LINE", layout.rows_per_line),
            ("DIVERGED_BITS", (DIVERGED as f32).to_bits() as usize),
            ("DIVERGED_COST_BITS", DIVERGED_COST.to_bits() as usize),
        ];
        constants(&mut source, &integers);
        let inverse_noise = (1.0 / problem.noise).min(1e15);
        let _ = writeln!(
            source,
            "const DT = {};\nconst INVERSE_NOISE = {};",
            Term::lift(problem.dt),
            Term::lift(inverse_noise)
        );
        source = source + include_str!("kernel.wgsl") + &noise_source();

        function(&mut source, "flow_step_to_event(end: u32)", &|| flow_step_to_event(problem, reference.len()));
        function(&mut source, "step_through_event()", &|| step_through_event(problem, [states, inputs]));
        function(&mut source, "terminal_cost() -> f32", &|| {
            for mode in 0..problem.outline.modes().len() {
                emit(format_args!("if mode == {mode}u {{"));
                emit(format_args!("return {};", problem.terminal_cost(mode, read("x", states))));
                emit(format_args!("}}"));
            }
            emit(format_args!("return 0.0;"));
        });
        function(&mut source, "load_path(at: u32, from_origin: bool)", &|| load_path(states, inputs));
        function(&mut source, "store_path(at: u32) -> bool", &|| store_path(states, inputs));
        function(&mut source, "trace_state()", &|| trace_state(states));
        Self {
            source,
            states,
            inputs,
            steps: problem.steps,
            noise: problem.noise.into(),
            transitions: problem.outline.transitions(),
            reference: reference.iter().flat_map(|row| &row[..states]).copied().collect(),
        }
    }

    /// The WGSL text.
    pub fn source(&self) -> &str {
        &self.source
    }

    /// The variant that also writes out every state on the way.
    pub(crate) fn tracing_source(&self) -> String {
        self.source.replacen("TRACE = false", "TRACE = true", 1)
    }
}

/// The WGSL of the noise streams.
pub(crate) fn noise_source() -> String {
    let ([first, second], mut source) = (MULTIPLIERS, String::from("\n"));
    constants(
        &mut source,
        &[("GOLDEN", GOLDEN as usize), ("MULTIPLIER_0", first as usize), ("MULTIPLIER_1", second as usize)],
    );
    source += include_str!("noise.wgsl");
    function(&mut source, "quarter_sin_cos(angle: f32) -> vec2f", &|| {
        let (sin, cos) = sin_cos_reduced(Term::of(format_args!("angle")), Term::from(0.0));
        emit(format_args!("return vec2f({sin}, {cos});"));
    });
    source
}

/// The `count` entries of one of the kernel's arrays, and then zeros. Arrays are only ever indexed by constants, so that
/// drivers keep them in registers.
#[inline(never)]
pub(crate) fn read<const N: usize>(array: &str, count: usize) -> [Term; N] {
    each(|i| if i < count { Term::of(format_args!("{array}[{i}]")) } else { Term::from(0.0) })
}

pub(crate) fn write(array: &str, values: &[Term]) {
    for (i, value) in values.iter().enumerate() {
        emit(format_args!("{array}[{i}] = {value};"));
    }
}

fn load_path(states: usize, inputs: usize) {
    for j in 0..states {
        emit(format_args!("x[{j}] = select(path_entry(at, FIRST_STATE + {j}u), origin_state({j}u), from_origin);"));
    }
    for i in 0..inputs {
        emit(format_args!("head[{i}] = select(path_entry(at, FIRST_HEAD + {i}u), 0.0, from_origin);"));
    }
}

fn trace_state(states: usize) {
    (0..states).for_each(|j| emit(format_args!("trace_entry({j}u, x[{j}]);")));
}

/// Stores the path, and returns whether its state is within bounds.
fn store_path(states: usize, inputs: usize) {
    (0..states).for_each(|j| emit(format_args!("set_path_entry(at, FIRST_STATE + {j}u, x[{j}]);")));
    (0..inputs).for_each(|i| emit(format_args!("set_path_entry(at, FIRST_HEAD + {i}u, head[{i}]);")));
    let bounded: Vec<_> = (0..states).map(|j| format!("bounded(x[{j}], DIVERGED_BITS)")).collect();
    emit(format_args!("return {};", bounded.join(" & ")));
}

/// One loop for each mode, without and with phased rows, none of which branches inside. Each
/// runs until its path touches a guard, so a warp meets again at events and takes them together.
fn flow_step_to_event<M: Model<X, U>, const X: usize, const U: usize>(
    problem: &Problem<f32, M, X, U>,
    reference_rows: usize,
) {
    for mode in 0..problem.outline.modes().len() {
        for (phased, end) in [(false, "min(end, phase_first_step)"), (true, "end")] {
            emit(format_args!("let end_{mode}_{phased} = select(0u, {end}, (mode == {mode}u) & !touched);"));
            emit(format_args!("while k < end_{mode}_{phased} {{"));
            flow_step(problem, reference_rows, mode, phased);
            emit(format_args!("}}"));
        }
    }
}

/// The entries of a row of the policy.
pub(crate) fn fetch_row(index: &str, length: usize) -> Vec<Term> {
    emit(format_args!("let {index}_texel = locate_row({index});"));
    for texel in 0..length.div_ceil(4) {
        emit(format_args!("let {index}_{texel} = fetch({index}_texel, {texel}u);"));
    }
    (0..length).map(|i| Term::of(format_args!("{index}_{}[{}]", i / 4, i % 4))).collect()
}

/// Standard normals for this step, with the head's sign, added to the head's total.
#[inline(never)]
fn normals<const U: usize>(inputs: usize) -> [Term; U] {
    emit(format_args!("let position = (k - first_step) * U;"));
    for word in 0..inputs.div_ceil(2) {
        emit(format_args!("let pair_{word} = normal_pair(position / 2u + {word}u);"));
    }
    emit(format_args!("let in_head = k < head_end;"));
    emit(format_args!("let sign = select(1.0, head_sign, in_head);"));
    emit(format_args!("let counted = select(0.0, 1.0, in_head & (segment == origin_segment));"));
    emit(format_args!("head_steps += counted;"));
    each(|i| {
        let entry = |i: usize| format!("pair_{}[{}]", i / 2, i % 2);
        let normal = match inputs % 2 {
            _ if i >= inputs => return Term::from(0.0),
            0 => Term::of(format_args!("sign * {}", entry(i))),
            _ => Term::of(format_args!("sign * select({}, {}, (position & 1u) == 1u)", entry(i), entry(i + 1))),
        };
        emit(format_args!("head[{i}] += counted * {normal};"));
        normal
    })
}

#[inline(never)]
fn flow_step<M: Model<X, U>, const X: usize, const U: usize>(
    problem: &Problem<f32, M, X, U>,
    reference_rows: usize,
    mode: usize,
    phased: bool,
) {
    emit(format_args!("trace();"));
    let sizes @ [states, inputs] = problem.outline.sizes();
    let (t, x) = (Term::of(format_args!("f32(k) * DT")), read::<X>("x", states));
    emit(format_args!("let clock = first_row + min(max(k, row_first_step) - row_first_step, rows - 1u);"));
    let row = fetch_row("clock", problem.outline.row_len());
    let deviation = deviation(x, states, problem.outline.state_angles(mode), |i| row[i]);
    let mut input: [Term; U] = law(deviation, sizes, |i| row[i]);
    if phased {
        let mut guard = Term::from(0.0);
        for exit in
            (0..problem.outline.transitions().len()).filter(|&exit| problem.outline.transitions()[exit].from == mode)
        {
            let value = M::guard(&problem.model(), exit, t, x);
            guard = Term::of(format_args!("select({guard}, {value}, exit == {exit}u)"));
        }
        let position =
            Phase::position(Term::of(format_args!("f32(phase_rows)")), Term::of(format_args!("phase_scale")), guard);
        emit(format_args!("let phase = phase_first_row + min(u32({position}), phase_rows - 1u);"));
        let row = fetch_row("phase", problem.outline.row_len());
        let extra: [Term; U] = law(deviation, sizes, |i| row[i]);
        input = each(|i| input[i] + extra[i]);
    }
    let input = problem.limits[mode].clamp(input);
    let (normals, deviations) = (normals::<U>(inputs), problem.noise_deviations());
    let disturbance = each(|i| normals[i] * Term::lift(deviations[i]));
    let mut cost = problem.input_cost(input, disturbance);
    if problem.has_state_cost(mode) {
        let target = each(|j| match reference_rows.checked_sub(1) {
            Some(last) if j < states => Term::of(format_args!("bitcast<f32>(segments[min(k, {last}u) * X + {j}u])")),
            _ => Term::lift(problem.cost.target[j]),
        });
        cost = cost + problem.state_cost_about(mode, t, x, target);
    }
    let total: [Term; U] = each(|i| input[i] + disturbance[i]);
    let cost = problem.driven_cost(mode, t, x, total).map_or(cost, |driven| cost + driven);
    emit(format_args!("cost += {cost};"));

    let (model, dt) = (problem.model(), Term::lift(problem.dt));
    let end = advance::<M, _, X, U>(&model, (problem.integrator, mode), t, x, total, dt);
    let guard = least_guard(problem.outline, &model, mode, t + dt, end, total);
    write("w", &total[..inputs]);
    emit(format_args!("if {guard} <= 0.0 {{ touched = true; break; }}"));
    write("x", &end[..states]);
    emit(format_args!("k++;"));
}

fn step_through_event<const X: usize, const U: usize>(
    dynamics: &dyn Dynamics<Term, X, U>,
    [states, inputs]: [usize; 2],
) {
    let (mode, tag) = (Term::of(format_args!("f32(mode)")), Term::of(format_args!("f32(segment)")));
    let mut point = Point { state: read::<X>("x", states), mode, tag };
    dynamics.take_step(Term::of(format_args!("f32(k) * DT")), &mut point, read("w", inputs), &mut |event, segment| {
        *segment = Term::of(format_args!("f32(follow(u32({segment}), {}u))", event.transition));
    });
    write("x", &point.state[..states]);
    emit(format_args!("segment = u32({});", point.tag));
}
