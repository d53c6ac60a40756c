//! `serve` and a robot in another process, on loopback and on pseudo-terminals. Nothing here depends on
//! how fast either runs; `survival.py` counts the falls.

use crate::support::*;
use std::time::Duration;

/// The robot's link and the host's.
fn links() -> [[String; 2]; 2] {
    let port = free_port();
    [[format!("udp:{port}"), format!("udp:127.0.0.1:{port}")], ["pty:cable".into(), "serial:cable".into()]]
}

fn robot(desk: &Desk, arguments: &str) -> Beside {
    let robot = Beside::start(&mut desk.hpi(&format!("robot --json {arguments}")));
    robot.says("the robot is at");
    robot
}

fn host(desk: &Desk, arguments: &str) -> Beside {
    Beside::start(&mut desk.hpi(&format!("serve --json --backend cpu --out log {arguments}")))
}

/// Waits until the log has a row past `step`, and returns the run and the step of each.
fn logged_past(desk: &Desk, step: usize) -> Vec<[usize; 2]> {
    for _ in 0..6000 {
        let log = std::fs::read_to_string(desk.path("log/log.csv")).unwrap_or_default();
        let row = |line: &str| Some([line.split(',').nth(1)?.parse().ok()?, line.split(',').nth(2)?.parse().ok()?]);
        let rows: Vec<[usize; 2]> = log.lines().filter_map(row).collect();
        if rows.last().is_some_and(|last| last[1] > step) {
            return rows;
        }
        std::thread::sleep(Duration::from_millis(30));
    }
    panic!("the log does not get past step {step}");
}

#[test]
fn a_robot_walks_on_without_its_host_and_a_host_outlasts_its_robot() {
    for [own, link] in links() {
        let desk = Desk::new();
        let walker = robot(&desk, &format!("biped --set duration=1000 --link {own} --wait"));
        let mut first = host(&desk, &format!("biped --link {link}"));
        first.says("the robot is there, not armed");
        first.type_line("arm");
        logged_past(&desk, 50);
        drop(first);

        // The same run goes on, past the end of an episode of the host's scenario.
        let (step, mut second) = (
            logged_past(&desk, 0).last().unwrap()[1],
            host(&desk, &format!("biped --set duration=0.5 --link {link} --arm")),
        );
        second.says("the robot is there, armed");
        let rows = logged_past(&desk, step + 200);
        assert!(rows.windows(2).all(|pair| pair[0][0] == pair[1][0] && pair[0][1] < pair[1][1]));
        second.type_line("stop");
        second.says("the robot's run has ended");

        // The cable is gone with the robot. The next one has another gait, and `--arm` is spent.
        drop(walker);
        second.says("fallen silent");
        let walker = robot(&desk, &format!("biped --set gait.period=0.48 --link {own} --wait"));
        second.says("has taken plan");
        let json = second.interrupt();
        assert!(json["uploads"] == 1 && json["connections"] == 2 && json["armed"] == false, "{json}");
        assert!(walker.interrupt()["episodes"] == 0 && desk.path("cable").read_link().is_err());

        assert_mentions(&desk.read("log/report.html"), &["swing_shin_rate", "patch on stance_knee", "round_trip_ms"]);
        desk.json("report log/log.csv --out again");
        assert_mentions(&desk.read("again/report.html"), &["from 1 runs"]);
    }
}

#[test]
fn patches_reach_a_robot_whose_clock_is_slow() {
    let (desk, port) = (Desk::new(), free_port());
    let _robot = robot(&desk, &format!("ball.toml --link udp:{port} --episodes 1000 --speed 0.5"));
    let host = host(&desk, &format!("ball.toml --link udp:{port}"));
    let applied = |line: &str| line.split(' ').nth(3)?.parse::<usize>().ok().filter(|_| line.starts_with("run "));
    host.until(|line| applied(line) >= Some(20) && !line.contains("clock -"));
    let json = host.interrupt();
    assert_near(number(&json["clock_rate"]), 0.5, 0.1);
    assert!(json["uploads"] == 0 && number(&json["patches"]["sent"]) >= number(&json["patches"]["applied"]), "{json}");
}

#[test]
fn what_cannot_be_served_is_named() {
    let (desk, port) = (Desk::new(), free_port());
    let cases = [
        ("--link udp:0", "from 1 to 65535"),
        ("--link udp:70000", "udp:PORT"),
        ("--link tcp:5", "serial:PATH"),
        ("--link pty:cable", "serial:cable"),
        ("--link serial:nowhere", "nowhere"),
        ("--link udp:5 --seconds nan", "seconds"),
    ];
    for (options, cause) in cases {
        assert_mentions(&desk.refusal(&format!("serve ball.toml {options}"), 2), &[cause]);
    }
    assert_mentions(
        &desk.refusal(&format!("serve ball.toml --link udp:{port} --seconds 0.2 --out log"), 1),
        &["no robot answered"],
    );
    let log = desk.read("log/log.csv");
    assert_mentions(
        &desk.refusal(&format!("serve slip.toml --link udp:{port} --out log"), 2),
        &["not a log of this model"],
    );
    assert_mentions(&desk.refusal("report ball.toml --out log", 2), &["not from `serve`"]);
    assert_mentions(&desk.refusal("robot ball.toml --link pty:log/log.csv", 2), &["exists"]);
    assert_eq!(desk.read("log/log.csv"), log);

    let _robot = robot(&desk, &format!("ball.toml --link udp:{port} --wait"));
    assert_mentions(&desk.refusal(&format!("serve slip.toml --link udp:{port}"), 2), &["not for the model \"slip\""]);
    assert_mentions(&desk.refusal(&format!("robot ball.toml --link udp:{port}"), 2), &["in use"]);
    desk.write("far.toml", include_str!("../fixtures/far-v1.toml"));
    assert_mentions(&desk.refusal(&format!("serve far.toml --link udp:{port}"), 2), &["origin"]);
}
