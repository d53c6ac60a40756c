//! The Rust that `host/python/tests/models.py` is traced into, against the built-in ball and the same formulas.

use crate::helpers::assert_near;
use crate::models::traced_zoo::Robot as Zoo;
use crate::support::*;
use hpi::{App, Controller};
use hpi_core::{Model, Parameters, Shape};

#[test]
fn the_ball_has_the_costs_of_the_built_in_one() {
    let compiled =
        App::new().model(crate::models::traced_ball::Robot::default(), include_str!("../models/traced_ball.rs"));
    let (interpreted, source) = App::new().with_trace(include_str!("../models/traced_ball.json")).unwrap();
    assert!(source == include_str!("../models/traced_ball.rs"), "run host/python/tests/models.py");
    let [own, traced @ ..] = [&*APP, &compiled, &interpreted].map(|app| {
        let task = app.parse("ball", &quick_ball()).unwrap();
        let plan = task.solve().unwrap();
        [plan.cost(), study(&task, &plan, Controller::Hpi, 4).cost().unwrap()]
    });
    for traced in traced {
        assert_near(traced[0], own[0], 1e-9);
        assert_near(traced[1], own[1], 1e-2);
    }
}

#[test]
fn each_operation_gives_what_it_does_in_numpy() {
    let points: [[f64; 6]; 4] = [
        [0.4, 0.2, 1.5, 2.0, -1.0, 0.3],
        [-0.7, 0.6, 0.5, 2.0, 3.0, 1.0],
        [0.1, 0.3, 0.8, -4.0, 0.5, 0.0],
        [-0.2, -0.5, 1.0, 0.1, 0.2, 2.0],
    ];
    for [a, b, c, u, v, t] in points {
        let determinant = 3.0 * (2.0 + a * a) - b * b;
        let solved = [(3.0 * u - b * v) / determinant, ((2.0 + a * a) * v - b * u) / determinant];
        let expected = [
            -a.sin().powi(2) + b.tan() + a.atan2(c) + b.acos() + t.tanh() + a.exp2() + c.powf(-1.5) + c.powf(0.3),
            (if a > 0.0 && b < 0.3 || c == 1.0 { a } else { u.min(0.25) }) + f64::from(a < b) * c,
            solved[0] * a.max(0.0) + solved[1] * b.max(0.0) + a.hypot(b).hypot(c) + a.signum() + b.signum() + 1.0,
        ];
        let flow = Zoo::flow(&Zoo::default(), 0, t, [a, b, c], [u, v]);
        (0..3).for_each(|j| assert_near(flow[j], expected[j], 1e-12));
    }
}

#[test]
fn each_function_becomes_its_method_and_names_stay_text() {
    let (p, x, u) = (&Zoo::default(), [0.5, 3.0, 4.0], [2.0, 7.0]);
    assert_eq!((Zoo::NAME, Zoo::FIELDS[0].0, Zoo::ANGLES), (r#"a "{{name}}" \ zoo"#, "type", &["a"][..]));
    assert_eq!(
        [Zoo::flow(p, 1, 0.0, x, u), Zoo::output(p, 1, x), Zoo::output(p, 0, x)],
        [[1.5, 0.0, 0.0], [0.5, 1.0, 0.0], x]
    );
    assert_eq!(
        [0, 1].map(|mode| [Zoo::cost(p, mode, 4.0, x), Zoo::driven_cost(p, mode, 4.0, x, u)]),
        [[None, Some(53.0)], [Some(2.0), None]]
    );
    assert_eq!(
        [0, 1].map(|exit| (Zoo::guard(p, exit, 1.5, x), Zoo::driven_guard(p, exit, 1.5, x, u))),
        [(2.5, None), (1.0, Some(-1.5))]
    );
    assert_eq!(
        (Zoo::reset(p, 0, 0.0, x), Zoo::driven_reset(p, 1, 0.0, x, u)),
        ([0.5, 0.0, 0.0], Some([0.5, 2.0, 0.0]))
    );
    assert_eq!([0, 1].map(|mode| Zoo::push(p, mode, x, 2.0)), [Some([0.5, 5.0, 4.0]), None]);

    let (mut margins, mut shapes) = (Vec::new(), Vec::new());
    let hold = &mut |name, margin, exact| margins.push((name, margin, exact));
    Zoo::constraints(p, 0, 0.0, x, u, hold);
    Zoo::event_constraints(p, 0, 0.0, x, u, hold);
    Zoo::upright(p, 1, 0.0, x, hold);
    assert_eq!(
        margins,
        [("band", 1.5, false), ("band", 6.5, false), ("pin", 1.0, true), ("slow", -2.0, false), ("up", 0.0, false)]
    );
    Zoo::sketch(p, 0, 0.0, x, &mut |shape| shapes.push(shape));
    assert_eq!(
        shapes,
        [Shape::Ground([0.0; 2], 0.0), Shape::Disc([0.5, 3.0], 0.1), Shape::Spring([0.0; 2], [3.0, 4.0])]
    );
}
