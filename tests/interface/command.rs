//! The command line that scripts rely on: fields, exit status, seeds and reports.

use crate::support::*;
use serde_json::Value;

#[track_caller]
fn assert_fields(json: &Value, fields: &str) {
    fields.split(' ').for_each(|field| assert!(!json[field].is_null(), "no {field} in {json}"));
}

#[test]
fn every_command_has_its_json_fields() {
    let desk = Desk::new();
    let solve = desk.json("solve slip");
    assert_fields(&solve, "cost converged iterations final_state");
    let event = &solve["events"][0];
    assert_eq!([&event["from"], &event["to"]], ["stance", "flight"]);
    assert_near(number(&event["time"]), 215.5 * 0.0008, 0.0008);

    let all = "zero,hilqr-bare,hilqr,hpi-paper,hpi-zero,feedback,hpi";
    let run = desk.json(&format!("run ball.toml --controllers {all} --episodes 3 --samples 200 --backend cpu"));
    assert_fields(&run, "backend lower_bound");
    for controller in all.split(',').map(|name| &run["controllers"][name]) {
        assert_fields(controller, "cost cost_stderr worst_tenth failed effective_samples seconds above_bound");
        assert!((1e-9..=1.0).contains(&number(&controller["effective_samples"])));
    }
    let hil = desk.json("hil ball.toml --episodes 2");
    assert_fields(&hil, "board cost cost_stderr failed feedback_cost above_bound");
    assert_fields(&hil["patches"], "sent applied late");
    assert_fields(&desk.json("bench ball.toml --threads 1"), "backend device ns_per_step");
    assert_fields(&desk.json("devices"), "cpu vulkan auto");
    assert_mentions(desk.json("completions bash")["script"].as_str().unwrap(), &["--latency-ms", "reproduce"]);
    assert_eq!(desk.json("scenarios slip")["text"], edited("slip", &[]));
}

#[test]
fn a_seed_gives_one_result_for_any_number_of_threads() {
    let desk = Desk::new();
    for command in ["run ball.toml --episodes 5", "hil ball.toml --episodes 2 --loss 0.3 --jitter-ms 5"] {
        let costs = |options: &str| {
            let json = desk.json(&format!("{command} {options}"));
            [&json["controllers"]["hpi"]["cost"], &json["cost"], &json["lower_bound"]].map(Value::clone)
        };
        let first = costs("--seed 4 --threads 1");
        assert!(first == costs("--seed 4 --threads 3") && first != costs("--seed 5"));
    }
}

#[test]
fn bad_options_are_refused_by_name_with_status_2() {
    let desk = Desk::new();
    let cases = [
        ("run bal", "did you mean `ball`"),
        ("run missing.toml", "missing.toml"),
        ("solve .", "cannot read"),
        ("run ball --episodes 0", "--episodes"),
        ("run ball --episodes 99999999999", "--episodes"),
        ("bench ball --samples 99999999999", "--samples"),
        ("run ball --threads 0", "--threads"),
        ("run ball --controllers best", "hpi-paper"),
        ("hil ball --loss 20", "from 0 to 1"),
        ("hil ball --latency-ms nan", "milliseconds"),
        ("hil ball --board avr", "serial:PATH"),
        ("hil ball --board serial:no-such-port", "no-such-port"),
        ("new ball.toml", "already exists"),
    ];
    for (arguments, cause) in cases {
        assert_mentions(&desk.refusal(arguments, 2), &[cause]);
        let json: Value = serde_json::from_slice(&desk.hpi(arguments).arg("--json").output().unwrap().stdout).unwrap();
        assert_mentions(json["error"].as_str().unwrap(), &[cause]);
    }
}

#[test]
fn a_solve_that_does_not_converge_has_status_1_and_saves_nothing() {
    let desk = Desk::new();
    desk.write("short.toml", quick_slip() + "[solver]\niterations = 1");
    let output = desk.hpi("solve short.toml -o plan --json").output().unwrap();
    let json: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert!(output.status.code() == Some(1) && json["converged"] == false && !desk.path("plan").exists());
}

#[test]
fn a_warm_start_goes_on_where_its_plan_was() {
    let desk = Desk::new();
    desk.write("quiet.toml", quick_slip().replace("noise = 0.005", "noise = 0"));
    let cold = desk.json("solve quiet.toml -o plan");
    desk.write("short.toml", quick_slip() + "[solver]\niterations = 1");
    let output = desk.hpi("solve short.toml --warm plan --json").output().unwrap();
    let warm: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_near(number(&warm["cost"]), number(&cold["cost"]), 1e-3);
    assert_mentions(&desk.refusal("solve ball --warm plan", 2), &["another model"]);
}

#[test]
fn without_vulkan_auto_takes_the_cpu_and_gpu_says_what_to_install() {
    let desk = Desk::new();
    let bench = |backend: &str| {
        let drivers = ["VK_ICD_FILENAMES", "VK_DRIVER_FILES"].map(|name| (name, desk.path("none.json")));
        desk.hpi("bench ball.toml --backend").arg(backend).envs(drivers).output().unwrap()
    };
    assert_mentions(&String::from_utf8_lossy(&bench("auto").stdout), &["on CPU"]);
    let refused = bench("gpu");
    assert_eq!(refused.status.code(), Some(1));
    assert_mentions(&String::from_utf8_lossy(&refused.stderr), &["mesa-vulkan-drivers", "--backend cpu"]);
}

#[test]
fn a_missing_emulator_is_named_before_the_plan_is_made() {
    let desk = Desk::new();
    // Were the plan sought first, its missing file would be the error.
    let output = desk.hpi("hil ball --board qemu --plan missing.plan").env("PATH", desk.path("")).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_mentions(&String::from_utf8_lossy(&output.stderr), &["apt install qemu-system-arm"]);
}

#[test]
#[ignore = "needs Vulkan"]
fn software_vulkan_is_labelled_and_never_picked_unasked() {
    let desk = Desk::new();
    let (software, bench) =
        (desk.json("devices")["vulkan"][0]["software"] == true, desk.json("bench ball.toml --backend gpu"));
    assert_eq!(bench["device"].to_string().contains("software Vulkan"), software);
    assert_eq!(desk.json("bench ball.toml")["backend"], if software { "cpu" } else { "gpu" });
}

#[test]
fn a_report_agrees_with_its_summary_and_keeps_a_name_as_text() {
    let (desk, name) = (Desk::new(), "<b onclick=x>&,.toml");
    desk.write(name, quick_ball());
    let output = succeed(desk.hpi("run --controllers hilqr,hpi --episodes 10 --out report --json").arg(name));
    let json: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(serde_json::from_str::<Value>(&desk.read("report/summary.json")).unwrap(), json);

    let table = desk.read("report/episodes.csv");
    let costs = table.lines().filter(|line| line.starts_with("hpi,")).map(|line| line.split(',').nth(3).unwrap());
    let mean = costs.map(|cost| cost.parse::<f64>().unwrap()).sum::<f64>() / 10.0;
    assert_near(mean, number(&json["controllers"]["hpi"]["cost"]), 1e-9);

    let page = desk.read("report/report.html");
    assert_mentions(&page, &["&lt;b onclick=x&gt;&amp;", "<svg", "<canvas"]);
    assert!(!page.contains("<b onclick") && !page.contains(" src=") && !page.contains("<link"));
}

#[test]
fn reproduce_sets_measured_beside_published() {
    let desk = Desk::new();
    let json = desk.json("reproduce --episodes 2 --samples 128 --out paper");
    let experiments = json["experiments"].as_array().unwrap();
    let rows = experiments[2]["rows"].as_array().unwrap();
    let row = rows.iter().find(|row| row["quantity"] == "expected cost, hilqr").unwrap();
    assert!(experiments.len() == 3 && row["published"] == 0.2459);
    assert_near(number(&row["measured"]["mean"]), 0.2, 0.1);
    assert_mentions(&desk.read("paper/tables.csv"), &["CVaR 0.9", "without extensions", "hpi-zero", "after the jump"]);
}
