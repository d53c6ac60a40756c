//! The model's constraints along a path, at each of the states that a plan keeps them at.

use crate::system::{BoundTask, Margin, Nominal, Scope};

/// A constraint, with its time and its list.
type Timed = (f64, Scope, Margin);

pub(crate) struct Margins {
    /// Where each step begins, and the events' own. Those that the start alone decides are left out, unless the
    /// path is a cycle.
    pub on_the_way: Vec<Timed>,
    /// The inequalities on the state alone, just before and just after each event.
    pub at_events: Vec<Timed>,
    /// The constraints on the last state alone.
    pub at_the_end: Vec<Timed>,
}

/// The constraints and the conditions for a fall in `mode`.
fn all(task: &BoundTask, (mode, time): (usize, f64), state: &[f64], input: &[f64]) -> Vec<Timed> {
    let of =
        |scope| task.system.margins(scope, time, state, input).into_iter().map(move |margin| (time, scope, margin));
    of(Scope::Path(mode)).chain(of(Scope::Upright(mode))).collect()
}

/// Those that need no input. The solver tells them apart in the same way.
fn of_state(task: &BoundTask, place: (usize, f64), state: &[f64]) -> Vec<Timed> {
    let [unknown, any] = [f64::NAN, 1.0].map(|input| all(task, place, state, &vec![input; task.model.inputs]));
    any.into_iter().zip(unknown).filter(|(_, unknown)| unknown.2.value.is_finite()).map(|(margin, _)| margin).collect()
}

impl Margins {
    /// Step number `k` of `nominal` begins at `time(k)`.
    pub fn along(task: &BoundTask, nominal: &Nominal, time: impl Fn(usize) -> f64) -> Self {
        let (system, mut on_the_way, mut at_events) = (&task.system, Vec::new(), Vec::new());
        let place = |step: usize| (usize::from(nominal.modes[step]), time(step));
        for step in 0..nominal.steps() {
            let (state, input) = (nominal.state(step), nominal.input(step));
            let mut own = all(task, place(step), state, input);
            if step == 0 && task.scenario.gait.is_none() {
                let other: Vec<_> = (1..).zip(input).map(|(i, input)| input + f64::from(i).sqrt()).collect();
                let mut others = all(task, place(step), state, &other).into_iter();
                own.retain(|margin| others.next() != Some(*margin));
            }
            on_the_way.extend(own);
        }
        for event in &nominal.events {
            let (scope, transition) = (Scope::Event(event.transition), task.model.transitions[event.transition]);
            let own = system.margins(scope, event.time, &event.state, nominal.input(event.step));
            on_the_way.extend(own.into_iter().map(|margin| (event.time, scope, margin)));
            let landed = system.reset(event.transition, event.time, &event.state);
            for (mode, state) in [(transition.from, &event.state), (transition.to, &landed)] {
                at_events.extend(of_state(task, (mode, event.time), state).into_iter().filter(|own| !own.2.exact));
            }
        }
        let at_the_end = of_state(task, place(nominal.steps()), nominal.state(nominal.steps()));
        // A cycle ends where it begins.
        Self { on_the_way, at_events, at_the_end: if task.scenario.gait.is_some() { Vec::new() } else { at_the_end } }
    }

    /// The one that is broken most, if any is.
    pub fn worst(margins: &[Timed]) -> Option<Timed> {
        let broken = margins.iter().filter(|(.., margin)| margin.violation() > 0.0);
        broken.max_by(|a, b| a.2.violation().total_cmp(&b.2.violation())).copied()
    }
}

/// The constraint that the start of a task with a horizon breaks most, whatever the input.
pub(super) fn broken_by_start(task: &BoundTask) -> Option<Margin> {
    let scenario = Some(&task.scenario).filter(|scenario| scenario.gait.is_none())?;
    let worst = Margins::worst(&of_state(task, (scenario.start_mode, 0.0), &scenario.start))?.2;
    (worst.violation() > 1e-6).then_some(worst)
}
