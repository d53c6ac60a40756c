//! This program's models and named scenarios.

pub mod model;

/// Every `hpi` command, for the model in `model.rs`.
pub fn app() -> hpi::App {
    hpi::App::new()
        .model(model::Pendulum::default(), include_str!("model.rs"))
        .scenario("pendulum", include_str!("../pendulum.toml"))
}
