//! A running target that moves, from rows and from CSV files.

use crate::support::*;
use hpi::internal::Update;
use hpi::{Controller, Task};

const DT: f64 = 0.01;
const STEPS: usize = 200;
const NOISE: f64 = 0.5;
const WEIGHTS: [f64; 2] = [400.0, 3.0];
const SCENARIO: &str = "model = 'ball'\nduration = 2\ndt = 0.01\nnoise = 0.5\nstart.state = [5, 0]\n\
    goal = { state = [5, 0], weights = [10, 1] }\n[running]\nweights = [400, 3]\n";

fn wanted(step: usize) -> [f64; 2] {
    let time = step as f64 * DT;
    [5.0 + (3.0 * time).sin(), 3.0 * (3.0 * time).cos()]
}

/// The optimum without noise and the least expected cost, by the Riccati recursion of LQ tracking on
/// `(height, velocity, 1)`, which takes in gravity and the reference.
fn closed_form() -> (f64, f64) {
    let squares = |weights: [f64; 2], [z, v]: [f64; 2]| {
        let (a, b) = (weights[0] * z, weights[1] * v);
        [[weights[0], 0.0, -a], [0.0, weights[1], -b], [-a, -b, a * z + b * v]]
    };
    let flow = [[1.0, DT, 0.0], [0.0, 1.0, -9.81 * DT], [0.0, 0.0, 1.0]];
    let (mut value, mut from_noise) = (squares([10.0, 1.0], [5.0, 0.0]), 0.0);
    for step in (0..STEPS).rev() {
        from_noise += 0.5 * NOISE * DT * value[1][1];
        let (own, curvature) = (squares(WEIGHTS, wanted(step)), DT + DT * DT * value[1][1]);
        let left = |k: usize, l: usize| value[k][l] - DT * DT * value[k][1] * value[1][l] / curvature;
        let entry = |i: usize, j: usize| {
            DT * own[i][j] + (0..9).map(|at| flow[at / 3][i] * left(at / 3, at % 3) * flow[at % 3][j]).sum::<f64>()
        };
        value = std::array::from_fn(|i| std::array::from_fn(|j| entry(i, j)));
    }
    let nominal = 0.5 * (25.0 * value[0][0] + 10.0 * value[0][2] + value[2][2]);
    (nominal, nominal + from_noise)
}

fn table() -> String {
    let row = |step: usize| format!("{},{},{}\n", step as f64 * DT, wanted(step)[0], wanted(step)[1]);
    "time,height,velocity\n".to_owned() + &(0..=STEPS).map(row).collect::<String>()
}

/// The task, with the file beside its scenario and away from the working folder.
fn from_file(contents: impl AsRef<[u8]>) -> Result<Task, String> {
    let desk = Desk::new();
    desk.write("wave（１）.csv", contents);
    desk.write("wave.toml", format!("{SCENARIO}csv = 'wave（１）.csv'"));
    APP.load(desk.path("wave.toml").to_str().unwrap()).map_err(|error| error.to_string())
}

#[test]
fn the_ball_follows_a_file_as_lq_tracking_does() {
    let (task, (nominal, expected)) = (from_file(table()).unwrap(), closed_form());
    let plan = task.solve().unwrap();
    assert_near(plan.cost(), nominal, 1e-7 * nominal);
    let episodes = study(&task, &plan, Controller::Hilqr, 400);
    assert_near(episodes.cost().unwrap(), expected, 4.0 * episodes.cost_stderr().unwrap());
    assert!(episodes.cost_stderr().unwrap() < 0.02 * (expected - nominal));
}

fn rollouts_follow_the_reference(back_end: BackEnd) {
    let (task, (nominal, expected)) = (from_file(table()).unwrap(), closed_form());
    let sums = back_end.controlled(&task).sums(plain(4096), &task.origin(1)).unwrap();
    // The bound is for a controller that may also change the noise's size, which is worth little at this step.
    assert_near(Update { sums, samples: 4096 }.lower_bound(NOISE).unwrap(), expected, 0.05 * (expected - nominal));
}
on_every_back_end!(rollouts_follow_the_reference);

#[test]
fn both_solvers_follow_rows_through_a_bounce_and_far_from_the_origin() {
    let rows = ["dt=0.01", "running={state=[[5,0],[0,0],[2.5,0]],times=[0,1.1,2],weights=[5,0]}"];
    let found = changed("ball", &rows).solve().unwrap().cost();
    let given = changed("ball", &[&rows[..], &["guess.events=[bounce]"]].concat()).solve().unwrap().cost();
    assert_near(given, found, 0.02 * found);
    let [near, far] = [50.0, 1e6].map(|at| {
        let state = |above: f64| format!("[{:?},0]", at + above);
        let rows = format!("running={{state=[{},{},{}],weights=[50,0]}}", state(0.0), state(2.0), state(0.0));
        let task = changed(
            "ball",
            &["dt=0.01".into(), format!("start.state={}", state(0.0)), format!("goal.state={}", state(0.0)), rows],
        );
        study(&task, &task.solve().unwrap(), Controller::Hilqr, 4).cost().unwrap()
    });
    assert_near(far, near, 1e-3 * near);
}

#[test]
fn an_angle_goes_the_shorter_way_from_row_to_row() {
    let cost =
        |rows: &str| changed("wheel", &[format!("running={{state={rows},weights=[3,0]}}")]).solve().unwrap().cost();
    assert_near(cost("[[-0.1,0],[6.383185307179586,0]]"), cost("[[-0.1,0],[0.1,0]]"), 1e-6);
}

#[test]
fn a_plan_is_for_one_reference_only() {
    let desk = Desk::new();
    desk.write("wave.csv", table());
    desk.write("other.csv", table().replace("\n0,5,", "\n0,5.5,"));
    desk.write("wave.toml", format!("{}state = [0, 0]", briefly(SCENARIO)));
    desk.json("solve wave.toml --set running.csv=./wave.csv -o plan");
    desk.json("hil wave.toml --set running.csv=wave.csv --plan plan --episodes 1 --out report");
    assert_mentions(&desk.read("report/report.html"), &["reference"]);
    assert_mentions(
        &desk.refusal("run wave.toml --set running.csv=other.csv --plan plan", 2),
        &["reference", "solve again"],
    );
    assert_mentions(&desk.refusal("run wave.toml --plan plan", 2), &["running.state", "solve again"]);
    assert_mentions(&desk.refusal("run wave.toml --set running.csv=none.csv", 2), &["--set running.csv", "none.csv"]);
    assert_mentions(&desk.refusal("hil wave.toml --set running.csv=wave.csv --solve-on-board", 2), &["reference"]);
    assert_mentions(&desk.refusal("solve juggle --set running.csv=wave.csv", 2), &["gait"]);
    assert_mentions(&desk.refusal("solve wave.toml --set running.times=[0,1]", 2), &["running.times", "1 times"]);
}

#[test]
fn a_table_is_read_as_people_save_it() {
    let expected =
        task(&format!("{SCENARIO}times = [0, 0.5, 2]\nstate = [[5, 0], [1234.5, -1.25], [6, 0.125]]")).settings();
    let plain = "time,height,velocity\n0,5,0\n0.5,1234.5,-1.25\n2,6,0.125\n";
    let utf16: Vec<_> =
        format!("\u{feff}{}", plain.replace(',', "\t")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let forms = [
        plain,
        "\u{feff}Time (s),Height [m],Velocity (m/s),\r\n0,5,0,\r\n,,,\r\n0.5,\"1,234.5\",\u{2212}1.25,\r\n2,6,1.25E-1,\r\n",
        "sep=;\nRun \"7, second try\n\ntime;height;velocity\n0;5;0\n0,5;1.234,5;-1,25\n2;6;0,125",
        "note,velocity,t,height\n,m/s,s,m\n\"a, b\",0,0,5\n,-1.25,.5,1234.5\n# the end\n,+0.125,2,6",
        "# time height velocity\n0   5 0\n 0.5 1234.5  -1.25\n2 6 0.125",
        "0,5,0\n0.5,1234.5,-1.25\n2,6,0.125",
        "```csv\ntime,height,velocity\n-,-,-\n0,5,0\n0.5,1234.5,-1.25\n2,6,0.125\n```",
        "ｔｉｍｅ，ｈｅｉｇｈｔ，velocity\n０,５,0\n0.5,=\"1234.5\",-1.25\n2,'6,0.125",
    ];
    for form in forms.map(str::as_bytes).into_iter().chain([&utf16[..]]) {
        assert_eq!(
            from_file(form).map(|task| task.settings()).as_ref(),
            Ok(&expected),
            "{}",
            String::from_utf8_lossy(form)
        );
    }
}

#[test]
fn a_table_that_could_be_misread_is_refused_with_its_line() {
    for (contents, parts) in [
        ("", &["no header", "time,height,velocity"][..]),
        ("time,height,velocity\n", &[":1:", "no rows"]),
        ("time,height\n0,1", &[":1:", "`velocity`", "weight"]),
        ("time,height,Height,velocity\n0,1,1,1", &["two columns"]),
        ("time (ms),height,velocity\n0,1,1", &[":1:", "\"ms\"", "not converted"]),
        ("time,height,velocity\ns,cm,m/s\n0,1,1", &[":2:", "\"cm\""]),
        ("time;height;velocity\n0;1,234;0", &[":2:", "1,234", "decimals or thousands"]),
        ("time;height;velocity\n0;1,5;0\n1;1.5;0", &[":3:", "another decimal mark"]),
        ("time,height,velocity\n0,1,5,2", &[":2:", "4 cells"]),
        ("time,height,velocity\n0,1,1\n1,,1", &[":3:", "`height` must be a number"]),
        ("time,height,velocity\n0,1,1\n1,NaN,1", &[":3:", "NaN"]),
        ("time,height,velocity\n0,1,1\nTotal,1,1", &[":3:", "Total"]),
        ("time,height,velocity\n#N/A,1,1\n1,1,1", &[":2:", "#N/A"]),
        ("time,height,velocity\n1,1,1\n0,1,1", &[":3:", "goes back"]),
        ("time,height,velocity\n1700000000,1,1", &["running.csv", "after the task has ended"]),
    ] {
        assert_mentions(&from_file(contents).unwrap_err(), parts);
    }
}
