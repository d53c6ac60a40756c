//! URDF and MJCF as people write them, and as they get them wrong.

use crate::support::*;
use serde_json::{Value, json};

fn text(name: &str) -> String {
    std::fs::read_to_string(robot_file(name)).unwrap()
}

fn edit(name: &str, old: &str, new: &str) -> String {
    assert!(text(name).contains(old), "{name} has no {old:?}");
    text(name).replacen(old, new, 1)
}

/// What `inspect` makes of `contents` at rest.
fn inspected(contents: &str, options: &str) -> Value {
    let desk = Desk::new();
    desk.write("robot", contents);
    desk.write("features-defaults.xml", text("features-defaults.xml"));
    desk.write("at.json", "[{}]");
    desk.json(&format!("inspect robot --at at.json {options}"))
}

#[test]
fn a_bad_file_is_refused_with_its_element() {
    let urdf = |old: &str, new: &str| edit("biped.urdf", old, new);
    let mjcf = |old: &str, new: &str| edit("biped.xml", old, new);
    let chain = (0..200).map(|i| {
        format!(
            "<link name='{}'/><joint name='j{i}' type='continuous'><parent link='{i}'/><child link='{0}'/></joint>",
            i + 1
        )
    });
    let joined = |parent: &str, child: &str| {
        format!("<joint name='tie' type='fixed'><parent link='{parent}'/><child link='{child}'/></joint></robot>")
    };
    let belt = "<tendon><fixed name='belt' damping='1'><joint joint='left_hip' coef='1'/></fixed></tendon><actuator>";
    let rod = "<equality><connect name='rod' body1='torso' anchor='0 0 0'/></equality><actuator>";
    let cases: Vec<(String, &[&str])> = vec![
        (text("biped.urdf").split("<mass value=\"6.8").next().unwrap().into(), &["robot:16: <inertial>", "cut off"]),
        (text("biped.xml").split("axis=\"0 0 1").next().unwrap().into(), &["robot:14: <joint>", "cut off"]),
        (String::new(), &["not URDF or MJCF"]),
        ("<sdf/>".into(), &["<sdf>", "neither"]),
        (urdf("</robot>", &joined("left_foot", "right_foot")), &["<joint name=\"tie\">", "closes a loop"]),
        (urdf("</robot>", &joined("left_foot", "world")), &["<joint name=", "cycle"]),
        (urdf("</robot>", &joined("left_foot", "rihgt_shin")), &["\"tie\"", "did you mean `right_shin`"]),
        (urdf("</robot>", "<link name='stray'/></robot>"), &["\"stray\"", "not joined"]),
        (urdf("<mass value=\"20", "<mass value=\"-20"), &["robot:7: <link name=\"torso\">", "negative mass"]),
        (urdf("<mass value=\"20", "<mass value=\"NaN"), &["robot:8: <mass>", "not a finite number"]),
        (urdf("izz=\"0.1\"", "izz=\"5\""), &["\"torso\"", "impossible inertia"]),
        (urdf("ixy=\"0\"", "ixy=\"3\""), &["\"torso\"", "impossible inertia"]),
        (urdf("0 0 0.2", "0 0 0,2"), &["<origin>", "\"0,2\""]),
        (urdf("<axis xyz=\"0 1 0", "<axis xyz=\"0 0 0"), &["\"pitch\"", "no direction"]),
        (urdf("lower=\"0.05", "lower=\"3"), &["\"left_knee\"", "above its upper"]),
        (urdf("\"left_sole\" type=\"fixed", "\"left_sole\" type=\"revolute"), &["\"left_sole\"", "moves nothing"]),
        (
            urdf("<origin xyz=\"0 0 -0.4\"/><axis", "<mimic joint='left_hip'/><axis"),
            &["\"left_knee\"", "mimics", "robot.lock"],
        ),
        (urdf("</robot>", "<xacro:leg/></robot>"), &["xacro robot > robot.urdf"]),
        (urdf("\"20\"", "\"${mass}\""), &["xacro"]),
        (format!("<robot><link name='0'/>{}</robot>", chain.collect::<String>()), &["\"j128\"", "limit of 128"]),
        (format!("<mujoco><worldbody>{}", "<body>".repeat(100_000)), &["<body>", "200 elements deep"]),
        (format!("<robot>{}</robot>", " ".repeat(17 << 20)), &["16 MiB"]),
        ("<!DOCTYPE robot [<!ENTITY a 'b'>]><robot/>".into(), &["DTD"]),
        (mjcf("<actuator>", belt), &["<fixed name=\"belt\">", "<tendon>"]),
        (mjcf("<actuator>", rod), &["\"rod\"", "<equality>"]),
        (mjcf("<actuator>", "<actuator><muscle name='calf' joint='left_knee'/>"), &["\"calf\"", "no other actuator"]),
        (mjcf("name=\"left_hip\"", "name='left_hip' type='ball'"), &["\"left_hip\"", "\"ball\""]),
        (mjcf("mass=\"20\"", "mass='-1'"), &["<body name=\"torso\">", "negative mass"]),
        (mjcf("2.22 2.22 0.1", "1 1 3"), &["\"torso\"", "impossible inertia"]),
        (mjcf("<inertial pos=\"0 0 0.2\"", "<geom name='shell' mesh='shell'/><light"), &["\"shell\"", "mesh"]),
        (mjcf("class=\"drawn\" fromto", "class='drown' fromto"), &["did you mean `drawn`"]),
        (mjcf("<worldbody>", "<include file='robot'/><worldbody>"), &["<include>", "second time"]),
        (mjcf("<worldbody>", "<include file='legs.xml'/><worldbody>"), &["\"legs.xml\"", "not there"]),
        (mjcf("<worldbody>", "<worldbody><replicate count='9'/>"), &["<replicate>"]),
    ];
    let desk = Desk::new();
    for (contents, parts) in cases {
        desk.write("robot", contents);
        assert_mentions(&desk.refusal("inspect robot", 2), parts);
    }
}

#[test]
fn a_scenario_that_does_not_fit_its_robot_is_refused() {
    let cases = [
        ("robot.feet=[left_foot,rigth_foot]", "did you mean `right_foot`"),
        ("robot.feet=[left_foot,world]", "fixed to the world"),
        ("robot.feet=[]", "needs `robot.feet`"),
        ("robot.lock=[elbow]", "no joint \"elbow\""),
        ("robot.pose={knee=1}", "no joint \"knee\""),
        ("robot.base=floating", "joints to the world already"),
        ("robot.file=nowhere.urdf", "cannot read the robot file nowhere.urdf"),
        ("gait.stance=[[left_foot],[]]", "never has \"right_foot\""),
        ("gait.timing=[1,2,3]", "needs 2"),
        ("gait.events=[strike]", "unknown key `gait.events`"),
        ("gait.period=[0.5,1]", "must be a number"),
    ];
    let desk = Desk::new();
    ["walk.toml", "biped.urdf"].into_iter().for_each(|name| desk.write(name, text(name)));
    for (line, cause) in cases {
        assert_mentions(&desk.refusal(&format!("solve walk.toml --set {line}"), 2), &[cause]);
    }
}

#[test]
fn a_file_gives_the_same_model_however_it_is_saved() {
    let (desk, plain) = (Desk::new(), text("biped.urdf"));
    let wide = |text: &str, unit: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(unit).collect();
    let variants: [Vec<u8>; 7] = [
        format!("\u{feff}{}", plain.replace('\n', "\r\n")).into(),
        wide(&plain.replace("\"1.0\"", "\"1.0\" encoding=\"UTF-16\""), u16::to_le_bytes),
        wide(&plain, u16::to_be_bytes),
        format!("\n\n{}", plain.replace('"', "'").replace("0 0 ", "0\t0.0e0\n +"))
            .replace("+-", "-")
            .replace("'>", "' >")
            .into(),
        [plain.as_bytes(), b"<!-- caf\xe9 <link> -->"].concat(),
        plain
            .replace("</robot>", "<gazebo><plugin><![CDATA[<a>]]></plugin></gazebo><material name='a>b'/></robot>")
            .into(),
        plain
            .replace("<cylinder radius=\"0.06\" length=\"0.625\"/>", "<mesh filename='package://gone/torso.stl'/>")
            .into(),
    ];
    desk.write("walk.toml", text("walk.toml"));
    for contents in variants {
        desk.write("biped.urdf", contents);
        // It loads only if its model is, letter for letter, the one that the tests have.
        ROBOTS.load(desk.path("walk.toml").to_str().unwrap()).unwrap();
    }
}

#[test]
fn names_stay_text_in_the_model() {
    let desk = Desk::new();
    desk.write(
        "odd.urdf",
        text("biped.urdf")
            .replace("\"left_knee", "\"&quot;]; */ \\&#10;{{feet}}\u{202e}")
            .replace("\"biped\"", "'a\"b'"),
    );
    desk.json("new odd --robot odd.urdf --feet left_foot,right_foot");
    assert_mentions(
        &desk.read("odd/src/model.rs"),
        &[r#""\"]; */ \\\n\x7b\x7bfeet}}\u{202e}_rate""#, r#"NAME: &'static str = "a\"b";"#],
    );
    assert_mentions(
        &desk.read("odd/robot.toml"),
        &[r#"model = "a\"b""#, "stance = [[\"left_foot\"], [\"right_foot\"]]"],
    );
}

#[test]
fn geoms_weigh_what_their_closed_forms_say() {
    let pi = std::f64::consts::PI;
    // The mass, and the moment about z.
    let cases = [
        ("size='0.1' density='500'", 2.0 / 3.0 * pi, 0.004 * 2.0 / 3.0 * pi),
        ("type='box' size='0.1 0.2 0.3' pos='1 0 0'", 48.0, 48.0 * (1.0 + 0.05 / 3.0)),
        ("type='cylinder' size='0.1 0.3' mass='2' euler='90 0 0'", 2.0, 2.0 * (0.01 / 4.0 + 0.36 / 12.0)),
        ("type='capsule' size='0.1' fromto='0 0 0 0 0 0.4'", 16.0 / 3.0 * pi, pi * (4.0 * 0.005 + 4.0 / 3.0 * 0.004)),
        ("type='ellipsoid' size='0.1 0.2 0.3' mass='5'", 5.0, 0.05),
    ];
    for (geom, mass, moment) in cases {
        let json = inspected(
            &format!("<mujoco><worldbody><body><joint armature='0.5'/><geom {geom}/></body></worldbody></mujoco>"),
            "",
        );
        assert_near(number(&json["mass"]), mass, 1e-12);
        assert_near(number(&json["at"][0]["mass_matrix"][0][0]), moment + 0.5, 1e-12);
    }
}

#[test]
fn defaults_units_and_actuators_give_the_limits() {
    let json = inspected(&text("features.xml"), "--lock c");
    let field =
        |name: &str| Value::from_iter(json["joints"].as_array().unwrap()[5..].iter().map(|joint| joint[name].clone()));
    assert_eq!(field("name"), json!(["hull_roll", "a", "b", "d"]));
    assert_eq!(field("effort"), json!([null, [-6.0, 2.0], [-4.0, 15.0], [-7.0, 7.0]]));
    assert_eq!((field("armature"), field("damping")), (json!([0.0, 0.01, 0.01, 0.01]), json!([0.0, 0.3, 0.3, 0.0])));
    assert_near(number(&json["joints"][8]["range"][1]), std::f64::consts::FRAC_PI_3, 1e-15);
    assert_near(number(&json["at"][0]["bias"][2]), 3.7 * number(&json["mass"]), 1e-12);
    assert_mentions(&json["warnings"].to_string(), &["<position>", "gains are left out"]);
}

#[test]
fn a_loose_robot_gets_the_base_that_is_asked_for() {
    let lines = text("biped.urdf");
    let is_base = |line: &&str| ["world", "carriage"].iter().any(|name| line.contains(name));
    let loose = lines.lines().filter(|line| !is_base(line)).collect::<String>();
    let feet = "--feet left_foot,right_foot";
    assert_eq!(inspected(&loose, &format!("{feet} --base planar"))["at"], inspected(&lines, feet)["at"]);
    assert_eq!([feet, ""].map(|options| inspected(&loose, options)["joints"].as_array().unwrap().len()), [10, 4]);
}
