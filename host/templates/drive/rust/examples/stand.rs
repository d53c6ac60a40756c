//! The first thing to do with a real robot: hang it up, arm it, and have it lie down. Run it with
//! `cargo run --example stand`. The robot here is a stand-in whose joints go where they are sent.

use hpi_controller::{DT, DriveState, GRAVITY, JOINT_NAMES, JOINTS, POSE, Readings};

fn main() -> Result<(), String> {
    let mut controller = hpi_controller::controller().map_err(|error| error.to_string())?;
    let (mut angles, mut state) = (POSE, DriveState::Limp);
    for tick in 0..(60.0 / DT) as usize {
        // Read your sensors and your joystick here, and write the commands to your servos.
        let servos = controller.drive([0.0; 3], &Readings::new([0.0; 3], GRAVITY, &angles, &[0.0; JOINTS]));
        angles = core::array::from_fn(|joint| servos[joint].position);

        if tick == (0.2 / DT) as usize {
            controller.arm().map_err(|why| format!("it will not arm: {}", why.describe(&JOINT_NAMES)))?;
        }
        if controller.state() != state {
            state = controller.state();
            println!("{:.2} s: {}", tick as f32 * DT, state.text());
        }
        if state == DriveState::Hanging {
            controller.lie_down();
        }
    }
    controller.disarmed().inspect(|why| println!("{}", why.describe(&JOINT_NAMES)));
    Ok(())
}
