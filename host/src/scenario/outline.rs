//! What the host knows of a model without its type.

use crate::robot::{Described, Equations, Interpreted};
use hpi_core::backend::{Angles, Outline};
use hpi_core::{Domain, Mode, Model, Transition};
use hpi_core::{MAX_INPUTS, MAX_STATES};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub(crate) struct ModelInfo {
    pub name: &'static str,
    pub states: usize,
    pub inputs: usize,
    pub modes: &'static [Mode],
    pub transitions: &'static [Transition],
    pub outputs: &'static [&'static str],
    angles: &'static [&'static str],
    pub output_angles: Angles,
    pub parameters: &'static [(&'static str, Domain)],
    pub defaults: Vec<f64>,
    pub pushable: bool,
    pub large: bool,
    pub fingerprint: u32,
    /// The struct's name, without its path.
    pub type_name: &'static str,
    /// The module that defines it, for firmware; none for the core's own models.
    pub source: Option<Arc<str>>,
    /// None for a model that is compiled into this program.
    pub interpreted: Option<Interpreted<MAX_STATES, MAX_INPUTS>>,
}

impl ModelInfo {
    pub fn of<M: Model<X, U>, const X: usize, const U: usize>(defaults: M, source: Option<Arc<str>>) -> Self {
        let (path, outline) =
            (std::any::type_name::<M>().split('<').next().unwrap_or_default(), Outline::of(&defaults));
        Self {
            name: outline.name(),
            states: outline.states(),
            inputs: outline.inputs(),
            modes: outline.modes(),
            transitions: outline.transitions(),
            outputs: outline.outputs(),
            angles: outline.angles(),
            output_angles: outline.output_angles(),
            parameters: outline.fields(),
            defaults: (0..outline.fields().len()).map(|i| defaults.get(i)).collect(),
            pushable: M::push(&outline.build(|i| defaults.get(i)), 0, [0.0; X], 0.0).is_some(),
            large: M::LARGE,
            fingerprint: outline.fingerprint(),
            type_name: path.rsplit("::").next().unwrap_or_default(),
            source,
            interpreted: None,
        }
    }

    pub fn described(Described { description, source }: Described) -> Self {
        let (model, large) = (Interpreted(Some(description)), Equations::of(Some(description)).is_large);
        Self { large, type_name: "Robot", interpreted: Some(model), ..Self::of(model, Some(source)) }
    }

    /// The index of the parameter with this `name`.
    pub fn parameter(&self, name: &str) -> Option<usize> {
        self.parameters.iter().position(|own| own.0 == name)
    }

    pub fn state_angles(&self, mode: usize) -> Angles {
        Angles::among(self.modes[mode].states, self.angles)
    }

    /// The numbers in a row of a policy.
    pub fn row_len(&self) -> usize {
        hpi_core::backend::row_len(self.states, self.inputs)
    }

    /// A label for each input: its names in the modes that have it.
    pub fn input_labels(&self) -> Vec<String> {
        let label = |i: usize| {
            let mut names: Vec<_> = self.modes.iter().filter_map(|mode| mode.inputs.get(i).copied()).collect();
            names.dedup();
            names.join(" / ")
        };
        (0..self.inputs).map(label).collect()
    }
}
