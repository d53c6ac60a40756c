//! What is built or kept for one robot is never handed over for another.

use crate::support::*;

#[test]
#[ignore = "needs the Cortex-M target"]
fn firmware_for_a_then_b_then_a_is_that_of_a_each_time() {
    let desk = Desk::new();
    let build = |arguments: &str, folder: &str| {
        desk.json(&format!("firmware {arguments} --clock board --out {folder}"));
        std::fs::read(desk.path(&format!("{folder}/firmware.elf"))).unwrap()
    };
    let has = |image: &[u8], text: &str| image.windows(text.len()).any(|part| part == text.as_bytes());
    let entry = |image: &[u8]| u32::from_le_bytes(image[24..28].try_into().unwrap());
    let (a, b) = (build("ball.toml", "a"), build("slip.toml --flash-offset 0x20000", "b"));
    assert!(build("ball.toml", "a") == a && a != b);
    assert!(has(&a, &desk.read("a/src/identity.txt")) && !has(&b, &desk.read("a/src/identity.txt")));
    assert!(entry(&a) < 0x0802_0000 && entry(&b) >= 0x0802_0000);

    // Drivers that look older than the last build, as after a copy from a backup.
    let marked = desk.read("a/src/drivers.rs") + "\ncompile_error!(\"these are the drivers that count\");\n";
    desk.write("a/src/drivers.rs", marked);
    let drivers = std::fs::File::options().write(true).open(desk.path("a/src/drivers.rs")).unwrap();
    drivers.set_modified(std::time::UNIX_EPOCH).unwrap();
    assert_mentions(&desk.refusal("firmware ball.toml --clock board --out a", 1), &["the drivers that count"]);
}

#[test]
fn a_robot_and_one_with_a_narrower_joint_each_keep_their_own_limits() {
    let desk = Desk::new();
    let (rig, reach) = (include_str!("../robots/rig.xml"), include_str!("../robots/reach.toml"));
    desk.write("reach.toml", reach);
    let past_the_limit = "solve reach.toml --set dt=0.05 --set goal.state=[7,0,0.8,0,0,0] \
        --set goal.weights=[1e4,1e4,1e4,0,1e4,1e4]";
    for degrees in [360.0f64, 180.0, 360.0] {
        desk.write("rig.xml", rig.replace("-360 360", &format!("-{degrees} {degrees}")));
        let solution = desk.json(past_the_limit);
        assert_near(number(&solution["final_state"][0]), degrees.to_radians(), 1e-5);
        if degrees == 360.0 {
            // A quadratic program in scipy.
            assert_near(number(&solution["cost"]), 2956.6, 0.1);
            desk.json("solve reach.toml --set sampling.paths=64 -o plan");
        } else {
            for command in ["run reach.toml", "export reach.toml --lang c --out c"] {
                assert_mentions(&desk.refusal(&format!("{command} --plan plan"), 2), &["limit of pan", "solve again"]);
            }
        }
    }

    desk.json("run reach.toml --plan plan --controllers feedback --episodes 1 --out run");
    let header = "controller,episode,time,mode,pan,spin,up,pan_rate,spin_rate,up_rate,pan_input,spin_input,up_input";
    assert_eq!(desk.read("run/trajectories.csv").lines().next(), Some(header));
    for key in ["parameters.payload=0.3", "plant.parameters.payload=0.3", "sampling.uncertain.payload=[0,1]"] {
        assert_mentions(&desk.refusal(&format!("solve reach.toml --set {key}"), 2), &["payload", "base is fixed"]);
    }
    let message = desk.refusal("solve reach.toml --set start.state=[0,0,-0.002,0,0,0]", 1);
    assert_mentions(&message, &["`start.state` breaks the constraint `limit of up` by 0.002"]);
}
