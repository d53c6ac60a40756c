//! The Rust source of a robot's model: the templates in `templates/robot`, with its tables and its kernels.

use super::contact_scale::ContactScale;
use super::interpreted::Described;
use super::layout::Robot;
use super::model::{PARAMETERS, RobotModel};
use super::pattern::Pattern;
use super::printing::{column, kernel, list, literal, names};
use crate::error::Result;
use crate::io::text::fill;
use hpi_core::rigid::gait::{Foot, Stance};
use hpi_core::rigid::mechanism::Joint;
use hpi_core::{Domain, MAX_STATES, Transition};

/// The model of `robot`, which has a `pattern` exactly if it has feet.
pub(crate) fn model_of(robot: &Robot, pattern: Option<&Pattern>, scale: ContactScale) -> Result<Described> {
    let model = RobotModel::new(robot, pattern, scale)?;
    Ok(Described::of(source(&model), || model.describe()))
}

fn source(model: &RobotModel) -> String {
    let ([states, inputs, _], modes, feet) = (model.names.sizes(), &model.names.modes, model.feet.len());
    let parameter = |((name, domain, default), meaning): (&(&str, Domain, f64), &str)| {
        format!("        /// {meaning}\n        {name}: {domain:?} = {default:?},\n")
    };
    let joint = |Joint { input, range, spring, limit, slide }: &Joint| {
        let range = format!("{range:?}").replace("inf", "f64::INFINITY");
        format!(
            "Joint {{ input: {input:?}, range: {range}, spring: {spring:?}, limit: {}, slide: {slide:?} }}",
            literal(limit)
        )
    };
    let foot = |Foot { radius, labels }: &Foot| format!("Foot {{ radius: {radius:?}, labels: {} }}", names(labels));
    let stance = |Stance { down, share, durations }: &Stance<MAX_STATES>| {
        format!("Stance {{ down: {:?}, share: {share:?}, durations: {:?} }}", &down[..feet], &durations[..feet])
    };
    let transition = |Transition { name, from, to, .. }: &Transition| {
        format!("Transition::new({}, {from}, {to}).switching()", literal(name))
    };
    let fills = [
        ("name", literal(model.names.name)),
        ("parameters", model.names.parameters.iter().zip(PARAMETERS.map(|own| own.3)).map(parameter).collect()),
        ("gait_parameters", list(PARAMETERS[2..].iter().map(|own| format!("p.{}", own.0)))),
        ("coordinates", model.joints.len().to_string()),
        ("foot_count", feet.to_string()),
        ("states", states.to_string()),
        ("inputs", inputs.to_string()),
        ("state_names", column(modes[0].states.iter().map(|name| literal(name)))),
        ("input_names", column(modes[0].inputs.iter().map(|name| literal(name)))),
        ("angles", names(model.names.angles)),
        ("joints", column(model.joints.iter().map(joint))),
        ("feet", column(model.feet.iter().map(foot))),
        ("stances", column(model.stances.iter().map(stance))),
        ("modes", column(modes.iter().map(|mode| format!("Mode::new({}, STATES, INPUTS)", literal(mode.name))))),
        ("transitions", column(model.names.transitions.iter().map(transition))),
        ("mass", format!("{:?}", model.mass)),
        ("tolerances", format!("{:?}", model.tolerances)),
        ("large", model.is_large().to_string()),
        ("flat", model.is_flat.to_string()),
    ];
    let own = match feet {
        0 => include_str!("../../templates/robot/fixed.rs.in"),
        _ => include_str!("../../templates/robot/legged.rs.in"),
    };
    let kernels = ["Accelerations", "Picture", "Feet"].iter().zip(&model.subroutines);
    let kernels: String = kernels.map(|(name, subroutine)| kernel(name, &subroutine.function)).collect();
    fill(&[own, include_str!("../../templates/robot/common.rs.in"), &kernels].concat(), &fills)
}
