//! From a robot to WGSL: the core's [`Simulation`] is recorded, with the robot's tables as constants.

use crate::dispatcher::GROUP;
use crate::shader::noise_source;
use crate::term::{Term, carry_while, constants, emit, function};
use hpi_core::Scalar;
use hpi_core::legged::{Actuation, Purpose, RESULTS, Robot, Shape, Simulation};
use hpi_core::rigid::Vector;
use std::cell::Cell;

pub(super) struct Shader {
    pub source: String,
    /// The vectors of four that hold an episode's state.
    pub state_vectors: usize,
}

impl Shader {
    pub fn new(robot: &Robot<f32>, shape: Shape) -> Self {
        let (robot, sizes) = (Box::new(robot.map(Term::lift)), Cell::new([0; 2]));
        let mut source = String::from(include_str!("kernel.wgsl")) + &noise_source();
        function(&mut source, "simulate(begin: u32, end: u32, at: u32)", &|| sizes.set(simulate(&robot, shape)));
        let [shared, state_vectors] = sizes.get();
        constants(&mut source, &[("GROUP", GROUP), ("RESULTS", RESULTS), ("SHARED", shared)]);
        Self { source, state_vectors }
    }
}

/// Reads the next of the job's numbers of one kind, and counts it.
fn next(kind: &str, count: &mut usize) -> Term {
    *count += 1;
    Term::of(format_args!("{kind}_number({}u)", *count - 1))
}

/// Records the ticks from `begin` to `end`. Returns how many numbers all episodes share, and the vectors of a state.
fn simulate(robot: &Robot<Term>, shape: Shape) -> [usize; 2] {
    let (mut history, mut shared, mut own) = (vec![Actuation::limp(); shape.history_rows * robot.joints.len()], 0, 0);
    let mut simulation =
        Box::new(Simulation::new(robot, shape, &mut history, &mut || next("common", &mut shared), &mut || {
            next("own", &mut own)
        }));
    let mut index = 0;
    simulation.each_state(robot, &mut |term| {
        if index % 4 == 0 {
            emit(format_args!("let saved_{0} = states[{0}u * job.episodes + episode];", index / 4));
        }
        *term = Term::of(format_args!("select(saved_{}[{}], {term}, begin == 0u)", index / 4, index % 4));
        index += 1;
    });

    // An episode that has fallen takes no more ticks, in this dispatch or a later one.
    emit(format_args!("let last = select(begin, end, {} > 0.5);", simulation.episode.is_up));
    carry_while(
        "for (var tick = begin; tick < last; tick++)",
        &mut simulation,
        |simulation, visit| simulation.each_state(robot, visit),
        |simulation| {
            emit(format_args!("let command = command_at({own}u, tick);"));
            let command = Vector::new(0, 1, 2).map(&mut |axis| Term::of(format_args!("own_number(command + {axis}u)")));
            let tick = Term::of(format_args!("f32(tick)"));
            simulation.sense(robot, tick, &normals(Simulation::normals(robot), shape.purpose));
            simulation.control(robot, command);
            simulation.act(robot, tick, command);
            simulation.episode.is_up.above(0.5)
        },
    );

    let mut state = Vec::new();
    simulation.each_state(robot, &mut |term| state.push(term.to_string()));
    state.resize(state.len().next_multiple_of(4), "0.0".into());
    for (vector, terms) in state.chunks(4).enumerate() {
        emit(format_args!("states[{vector}u * job.episodes + episode] = vec4f({});", terms.join(", ")));
    }
    for (index, result) in simulation.results(Term::of(format_args!("f32(job.ticks)"))).into_iter().enumerate() {
        emit(format_args!("results[at + {index}u] = {result};"));
    }
    [shared, state.len() / 4]
}

/// The `count` standard normals of this tick.
fn normals(count: usize, purpose: Purpose) -> Vec<Term> {
    if purpose == Purpose::Recovery {
        return vec![Term::from(0.0); count];
    }
    (0..count / 2)
        .for_each(|pair| emit(format_args!("let pair_{pair} = normal_pair(tick * {}u + {pair}u);", count / 2)));
    (0..count).map(|index| Term::of(format_args!("pair_{}[{}]", index / 2, index % 2))).collect()
}
