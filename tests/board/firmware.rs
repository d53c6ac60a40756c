//! The loop with the native board, the emulated chip and a serial port.

use crate::support::*;
use serde_json::Value;

fn planned(scenario: &str) -> (Desk, impl Fn(&Desk, &str) -> Value) {
    let desk = Desk::new();
    desk.json(&format!("solve {scenario} -o plan"));
    (desk, move |desk: &Desk, options: &str| desk.json(&format!("hil {scenario} --plan plan {options}")))
}

#[test]
fn a_bad_link_costs_patches_but_never_more_than_feedback() {
    let (desk, hil) = planned("ball.toml");
    let share = |json: &Value| number(&json["patches"]["applied"]) / number(&json["patches"]["sent"]);
    assert!(share(&hil(&desk, "--episodes 5 --latency-ms 100")) > 0.9);

    let faults = "--latency-ms 100 --jitter-ms 10 --loss 0.2 --corrupt 0.05 --duplicate 0.1 --reorder 0.05";
    let bad = hil(&desk, &format!("--episodes 100 {faults}"));
    assert!((0.5..0.8).contains(&share(&bad)) && bad["failed"] == 0, "{bad}");
    assert!(number(&bad["link"]["upload_retries"]) > 0.0 && number(&bad["link"]["damaged_frames"]) > 0.0);
    assert!(number(&bad["cost"]) < number(&bad["feedback_cost"]) + 3.0 * number(&bad["gain_stderr"]), "{bad}");
}

#[test]
fn without_timely_patches_the_robot_runs_feedback_and_the_summary_says_why() {
    let (desk, hil) = planned("ball.toml");
    let causes = [
        ("--outage 0:", "no telemetry"),
        ("--loss 1", "no telemetry"),
        ("--compute-ms 200", "slower than its budget"),
        ("--latency-ms 5000", "as long as the whole episode"),
    ];
    for (options, cause) in causes {
        let json = hil(&desk, &format!("--episodes 5 {options}"));
        assert!(json["cost"] == json["feedback_cost"] && json["patches"]["applied"] == 0, "{json}");
        assert_mentions(&json["patches"]["trouble"].to_string(), &[cause]);
        assert_eq!(number(&json["patches"]["late"]) > 0.0, options.contains("compute"));
    }
}

#[test]
fn the_loop_runs_the_same_filter_as_a_study() {
    let desk = Desk::new();
    desk.write("blind.toml", quick_ball() + "[plant]\nmeasured = ['height']\nmeasurement_noise = [0.01]");
    let json = desk.json("hil blind.toml --episodes 5 --outage 0:");
    assert!(json["cost"] == json["feedback_cost"] && json["failed"] == 0, "{json}");
}

#[test]
#[ignore = "needs QEMU and the Cortex-M target"]
fn the_emulated_chip_matches_the_native_board_within_its_budgets() {
    for scenario in ["ball", "slip"] {
        let (desk, hil) = planned(scenario);
        let options = "--episodes 2 --loss 0.1 --corrupt 0.05 --board";
        let [native, chip] = ["native", "qemu"].map(|board| hil(&desk, &format!("{options} {board}")));
        assert_near(number(&chip["cost"]), number(&native["cost"]), 1e-3 * number(&native["cost"]));
        assert!(number(&chip["patches"]["applied"]) > 0.0);
        assert!((100.0..=2000.0).contains(&number(&chip["tick_instructions_max"])), "{chip}");
        assert!(number(&chip["flash_bytes"]) <= 65_536.0, "{chip}");
        assert!(number(&chip["static_bytes"]) + number(&chip["stack_bytes"]) < 131_072.0 - 512.0, "{chip}");
    }
}

#[test]
#[ignore = "needs QEMU and the Cortex-M target"]
fn the_biped_walks_on_the_emulated_chip_as_on_the_native_board() {
    let (desk, hil) = planned("biped");
    let [native, chip] = ["native", "qemu"].map(|board| hil(&desk, &format!("--episodes 1 --board {board}")));
    assert_near(number(&chip["cost"]), number(&native["cost"]), 1e-3 * number(&native["cost"]));
    assert!(
        chip["falls"] == 0 && number(&chip["cycles"]) >= 8.0 && number(&chip["tick_instructions_max"]) <= 3000.0,
        "{chip}"
    );
    assert!(number(&chip["static_bytes"]) + number(&chip["stack_bytes"]) < 131_072.0 - 512.0, "{chip}");
}

#[test]
#[ignore = "needs QEMU and the Cortex-M target"]
fn the_emulated_chip_solves_a_jump_itself() {
    let json = Desk::new().json("hil slip.toml --board qemu --solve-on-board --episodes 1");
    let host = number(&json["nominal_cost"]);
    assert_near(number(&json["board_solve"]["cost"]), host, 0.01 * host);
    assert!(number(&json["board_solve"]["instructions"]) > 1e6);
    assert!(number(&json["static_bytes"]) + number(&json["stack_bytes"]) < 131_072.0 - 512.0, "{json}");
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs QEMU and the Cortex-M target"]
fn the_log_is_decoded_and_ctrl_c_ends_the_emulator() {
    let (status, emulator) = signalled("INT");
    assert!(status.code() == Some(130) && !emulator.exists());
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs QEMU and the Cortex-M target"]
fn the_emulator_does_not_outlive_a_host_that_is_killed() {
    let (_, emulator) = signalled("KILL");
    // Until its new parent reaps it, it is a zombie.
    let runs = || std::fs::read_to_string(emulator.join("stat")).is_ok_and(|stat| !stat.contains(") Z "));
    (0..1500).take_while(|_| runs()).for_each(|_| std::thread::sleep(std::time::Duration::from_millis(20)));
    assert!(!runs());
}

/// Sends `signal` to a running `hil`, and returns how that ended and its emulator's folder in `/proc`.
#[cfg(target_os = "linux")]
fn signalled(signal: &str) -> (std::process::ExitStatus, std::path::PathBuf) {
    use std::io::{BufRead, BufReader};
    let desk = Desk::new();
    let mut child =
        desk.hpi("hil ball.toml --board qemu --episodes 9999").stderr(std::process::Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().contains("is whole and checked")));

    let stat = |entry: std::io::Result<std::fs::DirEntry>| {
        let path = entry.ok()?.path();
        Some((std::fs::read_to_string(path.join("stat")).ok()?, path))
    };
    let own =
        |(stat, _): &(String, _)| stat.contains("(qemu") && stat.split(' ').nth(3) == Some(&child.id().to_string());
    let (_, emulator) = std::fs::read_dir("/proc").unwrap().filter_map(stat).find(own).unwrap();
    succeed(desk.command("sh", "-c").arg(format!("kill -{signal} {}", child.id())));
    (child.wait().unwrap(), emulator)
}

#[cfg(unix)]
mod serial {
    use super::*;
    use hpi_core::link::{Decoder, Firmware, Hardware, Port, Request, Robot};
    use hpi_core::{Model, models};
    use serialport::{SerialPort, TTYPort};
    use std::io::{Read, Write};
    use std::sync::atomic::{AtomicBool, Ordering};

    /// The board's end of a pseudo-terminal, and the other's name with a handle that keeps it open unlocked.
    fn terminal() -> (TTYPort, String, std::fs::File) {
        let (master, slave) = TTYPort::pair().unwrap();
        let name = slave.name().unwrap();
        let open = std::fs::File::open(&name).unwrap();
        (master, name, open)
    }

    /// What is wrong with a board.
    #[derive(Clone, Copy, PartialEq)]
    enum Quirk {
        None,
        /// It reboots once, after this many frames.
        Reboots(usize),
        /// A bit flips in one of this many bytes, either way.
        Noisy(usize),
        /// It knows no numbered orders.
        Old,
    }

    struct Cable {
        port: TTYPort,
        quirk: Quirk,
        bytes: usize,
    }

    impl Cable {
        fn carry(&mut self, byte: u8) -> u8 {
            self.bytes += 1;
            byte ^ u8::from(matches!(self.quirk, Quirk::Noisy(every) if self.bytes.is_multiple_of(every)))
        }
    }

    impl Hardware for Cable {
        fn send(&mut self, _: Port, bytes: &[u8]) {
            let bytes: Vec<_> = bytes.iter().map(|&byte| self.carry(byte)).collect();
            self.port.write_all(&bytes).unwrap();
        }
    }

    /// Lends `work` the name of a pseudo-terminal with the firmware's loop behind it.
    fn with_board<M: Model<X, U>, const X: usize, const U: usize, T: Send>(
        quirk: Quirk,
        work: impl FnOnce(&str) -> T + Send,
    ) -> T {
        let ((port, name, _open), done) = (terminal(), AtomicBool::new(false));
        std::thread::scope(|scope| {
            let board = scope.spawn(|| {
                let (mut cable, mut decoder, mut zeros, mut byte) =
                    (Cable { port, quirk, bytes: 0 }, Decoder::default(), 0, [0]);
                for last in [if let Quirk::Reboots(frames) = quirk { 2 * frames } else { 0 }, usize::MAX] {
                    let mut memory = vec![0.0; 10_000];
                    let mut firmware = Firmware::new(Robot::<M, X, U>::new(&mut memory));
                    while zeros < last && !done.load(Ordering::Relaxed) {
                        if cable.port.read_exact(&mut byte).is_ok() {
                            zeros += usize::from(byte == [0]);
                            if quirk == Quirk::Old
                                && matches!(decoder.push(byte[0]), Some(Ok(Request::Numbered { .. })))
                            {
                                firmware.receive(Port::Link, 0xff, &mut cable);
                            }
                            firmware.receive(Port::Link, cable.carry(byte[0]), &mut cable);
                        }
                    }
                }
            });
            let result = scope.spawn(|| work(&format!("serial:{name}"))).join();
            done.store(true, Ordering::Relaxed);
            board.join().unwrap();
            result.unwrap()
        })
    }

    #[test]
    fn flipped_bits_cost_no_tick_and_a_board_that_cannot_repeat_one_still_serves() {
        let (desk, hil) = planned("ball.toml");
        for (quirk, damaged) in [(Quirk::Noisy(701), true), (Quirk::Old, false)] {
            let json = with_board::<models::Ball, 2, 1, _>(quirk, |port| {
                hil(&desk, &format!("--episodes 3 --outage 0: --board {port}"))
            });
            assert!(
                json["cost"] == json["feedback_cost"] && (json["link"]["damaged_frames"] != 0) == damaged,
                "{json}"
            );
        }
    }

    #[test]
    fn serve_names_a_rigs_firmware() {
        let message = with_board::<models::Ball, 2, 1, _>(Quirk::Old, |port| {
            Desk::new().refusal(&format!("serve ball.toml --link {port}"), 2)
        });
        assert_mentions(&message, &["firmware --clock board"]);
    }

    #[test]
    #[ignore = "needs QEMU and the Cortex-M target"]
    fn with_one_cable_the_log_comes_over_it() {
        let (desk, (board, name, _open)) = (Desk::new(), terminal());
        desk.json("firmware ball --out rig");
        let socket = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        let machine = "-M netduinoplus2 -display none -monitor none -kernel rig/firmware.elf -serial";
        let _emulator = Beside::start(
            &mut desk.command("qemu-system-arm", &format!("{machine} tcp:{},nodelay=on", socket.local_addr().unwrap())),
        );
        let (mut chip, mut port) = (socket.accept().unwrap().0, board);
        port.set_timeout(std::time::Duration::from_secs(600)).unwrap();
        let (mut from_chip, mut to_port) = (chip.try_clone().unwrap(), port.try_clone_native().unwrap());
        chip.set_nodelay(true).unwrap();
        std::thread::spawn(move || std::io::copy(&mut from_chip, &mut to_port));
        std::thread::spawn(move || std::io::copy(&mut port, &mut chip));
        let output =
            succeed(&mut desk.hpi(&format!("hil ball.toml --episodes 1 --board serial:{name} --elf rig/firmware.elf")));
        assert_mentions(&String::from_utf8_lossy(&output.stderr), &["model ball, room for", "is whole and checked"]);
    }

    #[test]
    fn a_board_on_a_port_matches_the_native_one_for_a_second_host_too() {
        let (desk, hil) = planned("ball.toml");
        let cost = |board: &str| number(&hil(&desk, &format!("--episodes 3 --board {board}"))["cost"]);
        assert_eq!(
            with_board::<models::Ball, 2, 1, _>(Quirk::None, |port| [cost(port), cost(port)]),
            [cost("native"); 2]
        );
    }

    #[test]
    fn a_rebooted_board_is_noticed_and_gets_its_plan_again() {
        let desk = Desk::new();
        let json = with_board::<models::Ball, 2, 1, _>(Quirk::Reboots(100), |port| {
            desk.json(&format!("hil ball.toml --episodes 3 --board {port}"))
        });
        assert!(json["reboots"] == 1 && number(&json["patches"]["applied"]) > 20.0, "{json}");
    }

    #[test]
    fn a_board_for_another_model_or_a_silent_one_is_named() {
        let desk = Desk::new();
        let message = with_board::<models::Wheel, 2, 1, _>(Quirk::None, |port| {
            desk.refusal(&format!("hil ball.toml --board {port}"), 2)
        });
        assert_mentions(&message, &["not for the model \"ball\""]);

        let (_master, name, _open) = terminal();
        assert_mentions(&desk.refusal(&format!("hil ball.toml --board serial:{name}"), 1), &["does not answer"]);
    }
}
