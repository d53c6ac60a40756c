//! The one model of a program in the cache.

pub mod model;

/// Every `hpi` command, for the model in `model.rs`.
pub fn app() -> hpi::App {
    // hpi looks for this text in the program, to be sure that it was built from these sources.
    std::hint::black_box(include_str!("identity.txt"));
    hpi::App::new().model(model::Robot::default(), include_str!("model.rs"))
}
