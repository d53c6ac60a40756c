//! Reads a mode and a state from each line, and prints the exported controller's command.

use hpi_controller::{Controller, Measurement};

fn main() {
    let mut controller = Controller::new().unwrap();
    for line in std::io::stdin().lines() {
        let numbers: Vec<f32> = line.unwrap().split(' ').map(|word| word.parse().unwrap()).collect();
        let (mode, values) = (numbers[0] as u8, numbers[1..].try_into().unwrap());
        let [a, b, c] = controller.tick(&Measurement { values, mode, events: Default::default() }).input;
        println!("{a} {b} {c}");
    }
}
