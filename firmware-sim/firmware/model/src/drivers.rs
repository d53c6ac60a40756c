//! Your machine's sensors and actuators. `hpi firmware` never overwrites this file, or Cargo.toml beside it.
//!
//! The firmware keeps the clock tree, SysTick, the independent watchdog, and USART1 with PA9 and PA10.
//! `defmt::info!` reaches `hpi serve`; do not call it from an interrupt.
//!
{{signals}}
use crate::chip::Clocks;
use crate::machine::{INPUTS, STATES};
use hpi_core::link::{Boot, Drivers, Switch};
use hpi_core::{Command, Measurement};
use stm32f4::stm32f405::Peripherals;

/// The RAM that this file needs, for statics and on the stack.
pub const RAM_BYTES: usize = 4096;

pub struct Robot {}

impl Robot {
    /// Sets up the peripherals. A reset has left all pins floating: the actuators must be off then.
    pub fn new(_chip: Peripherals, _clocks: Clocks, _boot: Boot) -> Self {
        Self {}
    }
}

impl Drivers<STATES, INPUTS> for Robot {
    /// The values above, the mode, and the events since the last tick. NaN gets the safe command.
    fn sense(&mut self) -> Measurement<STATES> {
        Measurement { values: [f32::NAN; STATES], mode: 0, events: heapless::Vec::new() }
    }

    /// `command.input` is finite and within the scenario's limits.
    fn actuate(&mut self, _command: &Command<INPUTS>) {}

    /// `Arm` starts a run without a host, and `Stop` wins over any host.
    fn switch(&mut self) -> Switch {
        Switch::Free
    }
}
