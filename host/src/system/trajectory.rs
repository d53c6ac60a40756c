//! A path as stretches between events, on any timing: a guess, or what multiple shooting makes of one.

use super::nominal_path::Nominal;
use hpi_core::Transition;
use hpi_core::shooting::Crossing;

/// The path at one time.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Node {
    pub time: f64,
    pub state: Vec<f64>,
    /// It holds until the next node.
    pub input: Vec<f64>,
}

/// A stretch in one mode. Its first node is just after an event, and its last just before `exit`.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Phase {
    pub mode: usize,
    pub nodes: Vec<Node>,
    pub exit: Option<usize>,
}

/// The phases of a path, each of which begins when the one before it ends. There is at least one.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Trajectory(pub Vec<Phase>);

/// The steps that a solver is given, with the events among them.
#[derive(Clone, Debug, Default)]
pub(crate) struct Steps {
    /// The start of each step, and the end, each with the number of events before it.
    pub nodes: Vec<(usize, Node)>,
    pub crossings: Vec<Crossing<f64>>,
}

/// `a + share (b - a)`.
pub(crate) fn blend(a: &[f64], b: &[f64], share: f64) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + share * (b - a)).collect()
}

impl Phase {
    pub fn begins(&self) -> f64 {
        self.nodes[0].time
    }

    pub fn last(&self) -> &Node {
        &self.nodes[self.nodes.len() - 1]
    }

    pub fn duration(&self) -> f64 {
        self.last().time - self.begins()
    }

    /// Between its nodes, or at the nearer end.
    pub fn at(&self, time: f64) -> Node {
        let begun = self.nodes.partition_point(|node| node.time <= time + 1e-9 * self.duration());
        let (before, after) = (&self.nodes[begun.max(1) - 1], &self.nodes[begun.min(self.nodes.len() - 1)]);
        let share = if after.time > before.time { (time - before.time) / (after.time - before.time) } else { 0.0 };
        Node { time, state: blend(&before.state, &after.state, share), input: before.input.clone() }
    }

    /// The part between two times.
    pub fn cut(&self, from: f64, to: f64) -> Self {
        let within = self.nodes.iter().filter(|node| from < node.time && node.time < to).cloned();
        Self { nodes: [self.at(from)].into_iter().chain(within).chain([self.at(to)]).collect(), ..*self }
    }
}

impl Trajectory {
    /// The trajectory of a nominal path whose step number `k` begins at `time(k)`. `reset` takes a
    /// transition, a time and a state.
    pub fn of(
        nominal: &Nominal,
        transitions: &[Transition],
        time: impl Fn(usize) -> f64,
        reset: impl Fn(usize, f64, &[f64]) -> Vec<f64>,
    ) -> Self {
        let steps = nominal.steps();
        let node = |step: usize| Node {
            time: time(step),
            state: nominal.state(step).into(),
            input: nominal.input(step.min(steps - 1)).into(),
        };
        let (mut phases, mut phase) =
            (Vec::new(), Phase { mode: nominal.modes[0].into(), nodes: Vec::new(), exit: None });
        let mut events = nominal.events.iter().peekable();
        for step in 0..=steps {
            phase.nodes.push(node(step));
            while let Some(event) = events.next_if(|event| event.step == step) {
                phase.nodes.push(Node { time: event.time, state: event.state.clone(), ..node(step) });
                let landed = Node {
                    time: event.time,
                    state: reset(event.transition, event.time, &event.state),
                    ..node(step + 1)
                };
                let next = Phase { mode: transitions[event.transition].to, nodes: vec![landed], exit: None };
                phases.push(Phase { exit: Some(event.transition), ..std::mem::replace(&mut phase, next) });
            }
        }
        phases.push(phase);
        Self(phases)
    }

    /// These phases one after the other from `begins`, stretched to take `duration` together.
    pub fn joined(mut phases: Vec<Phase>, begins: f64, duration: f64) -> Self {
        let (stretch, mut time) = (duration / phases.iter().map(Phase::duration).sum::<f64>(), begins);
        for phase in &mut phases {
            let old = phase.begins();
            phase.nodes.iter_mut().for_each(|node| node.time = time + stretch * (node.time - old));
            time = phase.last().time;
        }
        Self(phases)
    }

    /// This with each event just before the nearest point of a grid of `dt`.
    pub fn snapped(mut self, dt: f64) -> Self {
        let mut time = self.0[0].begins();
        for phase in &mut self.0 {
            let (begins, ends) = (phase.begins(), phase.last().time);
            let wanted = if phase.exit.is_some() { ((ends / dt).round() - 0.02) * dt } else { ends };
            let stretch = if ends > begins { (wanted - time).max(0.0) / (ends - begins) } else { 1.0 };
            phase.nodes.iter_mut().for_each(|node| node.time = time + stretch * (node.time - begins));
            time = phase.last().time;
        }
        self
    }

    pub fn duration(&self) -> f64 {
        self.0.iter().map(Phase::duration).sum()
    }

    pub fn events(&self) -> Vec<usize> {
        self.0.iter().filter_map(|phase| phase.exit).collect()
    }

    /// For free timing: each phase in equal steps of about `dt`.
    pub fn in_steps(&self, dt: f64) -> Steps {
        let least = 1e-3 * dt;
        let (mut steps, mut time) = (Steps::default(), self.0[0].begins());
        for (index, phase) in self.0.iter().enumerate() {
            let count = (phase.duration() / dt).round().max(1.0);
            let node = |k: usize| (index, phase.at(phase.begins() + phase.duration() * k as f64 / count));
            steps.nodes.extend((0..count as usize + usize::from(phase.exit.is_none())).map(node));
            time = phase.last().time.max(time + least);
            steps.crossings.extend(phase.exit.map(|exit| Crossing::new(exit, steps.nodes.len() - 1, time)));
        }
        if self.0.last().is_some_and(|phase| phase.exit.is_some()) {
            steps.nodes.push((self.0.len(), Node { time, ..self.0[0].nodes[0].clone() }));
        }
        steps
    }

    /// On the grid of `count` steps of `dt`. An event that would share a step takes the next.
    pub fn on_grid(&self, dt: f64, count: usize) -> Steps {
        let mut crossings: Vec<Crossing<f64>> = Vec::new();
        for (phase, exit) in self.0.iter().filter_map(|phase| Some((phase, phase.exit?))) {
            let step = ((phase.last().time / dt) as usize).min(count - 1);
            crossings.push(Crossing::new(
                exit,
                step.max(crossings.last().map_or(0, |last| last.step + 1)),
                phase.last().time,
            ));
        }
        let node = |step: usize| {
            let index = crossings.partition_point(|crossing| crossing.step < step).min(self.0.len() - 1);
            (index, self.0[index].at(step as f64 * dt))
        };
        Steps { nodes: (0..=count).map(node).collect(), crossings }
    }
}
