//! Scenario files as people save and type them.

use crate::support::*;

#[test]
fn ordinary_variants_give_the_clean_files_plan() {
    let desk = Desk::new();
    for name in BUILTIN.into_iter().chain(GAITS) {
        let clean = edited(name, &[]);
        let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<_>>();
        let (marked, windows) = (format!("\u{feff}{clean}"), clean.replace('\n', "\r\n"));
        let variants = [
            marked.clone().into_bytes(),
            utf16(&format!("\u{feff}{windows}"), u16::to_le_bytes),
            utf16(&marked, u16::to_be_bytes),
            utf16(&clean, u16::to_le_bytes),
            windows.into_bytes(),
            clean.replace('\n', "\r").into_bytes(),
            clean.replace(".0,", ",").replace(".0]", "]").replace(".0\n", "\n").into_bytes(),
            clean.to_uppercase().replace("INF", "inf").into_bytes(),
            clean.replace(" = ", "\t=\u{a0}").replace('"', "\u{201c}").trim_end().into(),
            [b"# gr\xf6\xdfer\n", clean.as_bytes()].concat(),
        ];
        let expected = APP.load(name).unwrap().settings();
        for (index, bytes) in variants.into_iter().enumerate() {
            desk.write("variant.toml", bytes);
            let task = APP.load(desk.path("variant.toml").to_str().unwrap());
            assert_eq!(task.map(|task| task.settings()).as_ref(), Ok(&expected), "{name}, variant {index}");
        }
    }
    desk.write("shouted.toml", quick_slip().to_uppercase());
    assert_eq!(desk.json("solve shouted.toml"), desk.json("solve slip.toml"));
}

#[test]
fn a_mistake_gets_its_file_its_line_and_a_remedy() {
    let cases = [
        ("gravity", "gravty", "did you mean `gravity`"),
        ("[goal]", "[gaol]", "did you mean `goal`"),
        ("\"ball\"", "\"bal\"", "did you mean `ball`"),
        ("[5.0, 1.5]", "[5.0]", "needs 2: [height, velocity]"),
        ("mass = 1.0", "mass = -1.0", "above 0"),
        ("mass = 1.0", "mass = \"1.0\"", "without quotes"),
        ("mass = 1.0", "mass = 1,5", "numbers like 0.5"),
        ("mass = 1.0", "noise = 1.0", "move it above"),
        ("gravity = 9.81", "MASS = 2", "given twice"),
        ("restitution = 0.6", "restitution = 60", "from 0 to 1"),
        ("noise = 10.0", "noise = nan", "finite"),
        ("[200.0, 20.0]", "[200.0, -inf]", "finite"),
        ("[5.0, 1.5]", "[-0.1, 1.5]", "move the start"),
        ("duration = 2.0", "duration = 2.001", "set duration = 2 "),
        ("dt = 0.0025", "dt = 1e-12", "the limit is 1000000"),
        ("dt = 0.0025", "dt = 0", "above 0"),
        ("", "inputs = { lower = [1], upper = [-1] }", "unknown key `goal.inputs`"),
    ];
    let desk = Desk::new();
    for (old, new, remedy) in cases {
        let text = edited("ball", &[(old, new)]);
        let line = text.lines().position(|line| line.contains(new) && !line.starts_with("dt = 0.")).unwrap() + 1;
        desk.write("typed.toml", text);
        assert_mentions(&desk.refusal("solve typed.toml", 2), &[&format!("typed.toml:{line}:"), remedy]);
    }
}

#[test]
fn no_section_ignores_an_unknown_key() {
    let everything = std::fs::read_to_string(repository().join("tests/fixtures/scenario-v1.toml")).unwrap();
    let headings: Vec<_> = everything.lines().filter(|line| line.starts_with('[')).collect();
    assert_eq!(headings.len(), 12);
    for heading in headings {
        let refusal = APP.parse("file", &everything.replace(heading, &format!("{heading}\nextra = 1"))).unwrap_err();
        assert_mentions(&refusal.to_string(), &["unknown key", "extra"]);
    }
}

#[test]
fn empty_binary_and_oversized_files_are_refused() {
    let desk = Desk::new();
    desk.write("empty.toml", "");
    desk.write("binary.toml", [0xff, 0xfe, 0, 0xd8, 1]);
    desk.write("deep.toml", format!("a = {}", "[".repeat(100_000)));
    std::fs::File::create(desk.path("huge.toml")).unwrap().set_len(1 << 32).unwrap();
    for (name, cause) in
        [("empty", "`model` is missing"), ("binary", "UTF-8"), ("deep", "deep.toml:1"), ("huge", "16 MiB")]
    {
        assert_mentions(&desk.refusal(&format!("solve {name}.toml"), 2), &[cause]);
    }
}

#[test]
fn the_example_in_the_reference_is_valid() {
    for (name, passive) in [("scenarios", false), ("gaits", true)] {
        let page = std::fs::read_to_string(repository().join(format!("docs/{name}.md"))).unwrap();
        let example = page.split("```toml\n").nth(1).unwrap().split("```").next().unwrap();
        assert_eq!(task(example).solve().unwrap().cost() < 1e-9, passive);
    }
}

#[test]
fn an_override_is_the_same_as_an_edit_and_is_checked_like_one() {
    let overrides =
        ["parameters.mass=3", "PARAMETERS.Mass = 2", "integrator=rk4", "inputs.lower=[-inf]", "inputs={upper=[4]}"];
    let text = edited(
        "ball",
        &[("mass = 1.0", "mass = 2"), ("noise", "integrator = 'rk4'\nnoise"), ("", "[inputs]\nupper = [4]")],
    );
    assert_eq!(APP.load_with("ball", &overrides).unwrap().settings(), task(&text).settings());
    assert_eq!(
        APP.load_with("biped", &["gait.events=[strike]"]).unwrap().settings(),
        APP.load("biped").unwrap().settings()
    );

    let desk = Desk::new();
    let cases = [
        ("parameters.mas=2", "--set parameters.mas=2: unknown key `parameters.mas`; did you mean `mass`"),
        ("parameters.mass=-2", "above 0"),
        ("start.state=[-1,0]", "--set start.state=[-1,0]: `start.state` lies past"),
        ("goal=3", "must be a section"),
        ("noise", "KEY=VALUE"),
        ("noise=1,5", "numbers like 0.5"),
    ];
    cases
        .iter()
        .for_each(|(line, cause)| assert_mentions(&desk.refusal(&format!("solve ball --set {line}"), 2), &[cause]));
    for command in ["run", "hil", "bench", "check", "export --lang c --out c", "firmware --out image"] {
        assert_mentions(&desk.refusal(&format!("{command} ball --set dt=0"), 2), &["--set dt=0", "above 0"]);
    }
}

#[test]
fn a_scenario_may_keep_its_code_fence_and_be_typed_in_full_width() {
    let (plain, wide) = (edited("slip", &[]), |text: &str| {
        text.chars().map(|c| char::from_u32(u32::from(c) + 0xfee0).unwrap()).collect::<String>()
    });
    let forms = [
        format!("```toml\n{plain}```\n"),
        format!("  ~~~\n{plain}\n  ~~~"),
        plain.replace("\"slip\"", &wide("\"SLIP\"")).replace("\"stance\"", &format!("\"{}\"", wide("stance"))),
        plain
            .replace("[goal]", &wide("[goal]"))
            .replace("dt = 0.0008", &format!("{}\u{3000}{}", wide("dt="), wide("0.0008"))),
        plain
            .replace("noise", "\u{200b}noise")
            .replace("\"slip\"", "\u{2018}slip\u{2019}")
            .replace("-4.0", "\u{2013}4.0"),
    ];
    forms.iter().for_each(|form| assert_eq!(task(form).settings(), task(&plain).settings(), "{form}"));
    assert_eq!(changed(&wide("slip"), &[wide("start.mode=stance")]).settings(), task(&plain).settings());
    // Lines keep their numbers.
    let error = APP.parse("copied", &format!("```\n{}```", plain.replace("dt =", "dx ="))).unwrap_err();
    assert_mentions(&error.to_string(), &["copied:5:", "`dx`"]);
}
