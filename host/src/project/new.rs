//! A crate for a model of one's own.

use super::sources::{add_hpi, add_template};
use crate::error::{Error, Result};
use crate::io::{Files, files, text::decode, text::quoted};
use crate::robot::{Choices, FootChoice};
use crate::scenario::{limits, robot_of};
use std::path::Path;

/// Names that Rust, Cargo or the crate's own dependencies have taken.
const TAKEN: &str = "abstract alloc as async await become box break build const continue core crate deps do dyn else enum \
    examples extern false final fn for gen hpi hpi-core hpi-firmware-sim hpi-gpu if impl in incremental let loop macro match \
    mod model move mut override priv proc-macro pub ref return self static std struct super test trait true try type typeof \
    unsafe unsized use virtual where while yield";

/// The crate called `name`, with hpi's own beside it. With a robot's `source`, that is its model, and it has no scenario.
fn project(name: &str, source: Option<&str>) -> Files {
    let (mut files, fills) = (Files::default(), [("name", name), ("crate", &name.replace('-', "_"))]);
    add_template(&mut files, "host/templates/new/", &fills);
    if let Some(source) = source {
        files.retain(|path| ["Cargo.toml", "src/main.rs"].map(Path::new).contains(&path));
        add_template(&mut files, "host/templates/robot/crate/", &fills);
        files.add("src/model.rs", source);
    }
    add_hpi(&mut files);
    files.add(".gitignore", "/target\n");
    files
}

/// Writes the crate into `folder`, which must be new or empty, and returns its name. `robot` is a robot's file,
/// with the names of its `feet`, or a scenario with `[robot]`.
pub(crate) fn create(folder: &Path, robot: Option<(&Path, &[String])>) -> Result<String> {
    if folder.exists() && !folder.read_dir().is_ok_and(|mut entries| entries.next().is_none()) {
        return Err(Error::Input(format!(
            "{} already exists and is not an empty folder; choose another name",
            folder.display()
        )));
    }
    let name = package_name(
        &std::path::absolute(folder).unwrap_or_default().file_name().unwrap_or_default().to_string_lossy(),
    );
    let Some((path, feet)) = robot else { return project(&name, None).write(folder).map(|()| name) };

    let text = match path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
        true if !feet.is_empty() => {
            return Err(Error::Input("--feet is for a robot's file; a scenario has `robot.feet`".into()));
        }
        true => decode(&path.display().to_string(), &files::read(path, "scenario", limits::SCENARIO_BYTES)?)?,
        false => first_scenario(path, feet)?,
    };
    let (task, mut text) = robot_of(&path.display().to_string(), &text, &[])?.ok_or_else(|| {
        Error::Input(format!(
            "{} needs a section [robot], and no `model`; with [drive] it needs no model at all",
            path.display()
        ))
    })?;
    let ((file, span), mut files) = (&task.file, project(&name, Some(&task.model.source)));
    let contents = files::read(file, "robot file", limits::SCENARIO_BYTES)?;
    // A file that includes others stays where it is.
    let kept = match task.robot.tree.includes {
        true => std::path::absolute(file).map_err(Error::failure)?,
        false => {
            let copy = Path::new("robot")
                .with_extension(file.extension().filter(|own| *own != "toml").unwrap_or("xml".as_ref()));
            files.add(&copy, contents);
            copy
        }
    };
    text.replace_range(span.clone(), &quoted(&kept.to_string_lossy()));
    files.add(
        "robot.toml",
        format!(
            "model = {} # src/model.rs; without this line, the file's own model is built\n{text}",
            quoted(&task.robot.tree.name)
        ),
    );
    files.write(folder).map(|()| name)
}

/// A scenario to start from, beside the robot's file at `path`: a slow gait, or without feet a small move.
fn first_scenario(path: &Path, feet: &[String]) -> Result<String> {
    let choices =
        Choices { feet: feet.iter().map(|foot| FootChoice::named(foot)).collect(), stands: true, ..Choices::default() };
    let (robot, file) =
        (crate::robot::read(path, &choices)?, quoted(&path.file_name().unwrap_or_default().to_string_lossy()));
    let head = format!("dt = 0.005\nnoise = 0.002\nintegrator = \"rk4\"\n\n[robot]\nfile = {file}\n");
    if feet.is_empty() {
        let pose = |share: f64| {
            robot
                .joints()
                .map(|joint| {
                    joint.finite_range(1.0).map_or(share - 0.5, |[lower, upper]| {
                        0.5 * (lower + upper) + (share - 0.5) * (upper - lower).min(1.0)
                    }) as f32
                })
                .chain(robot.joints().map(|_| 0.0))
                .collect::<Vec<_>>()
        };
        let weights: Vec<_> = [1e6, 1e4].iter().flat_map(|&weight| robot.joints().map(move |_| weight)).collect();
        return Ok(format!(
            "duration = 1.0\n{head}\n[start]\nstate = {:?}\n\n[goal]\nstate = {:?}\nweights = {weights:?}\n",
            pose(0.3),
            pose(0.7)
        ));
    }
    // Every second foot, counted round the trunk, is down together.
    let round = robot.feet_in_a_circle();
    let list = |feet: &mut dyn Iterator<Item = &String>| {
        format!("[{}]", feet.map(|foot| quoted(foot)).collect::<Vec<_>>().join(", "))
    };
    let [first, second] =
        [0, 1].map(|skip| list(&mut round.iter().skip(skip).step_by(2).map(|&foot| &robot.feet[foot].name)));
    Ok(format!(
        "duration = 4.0\n{head}feet = {}\nfriction = 0.6\n\n[gait]\nstance = [{first}, {second}]\nperiod = 0.5\nspeed = 0.3\n",
        list(&mut feet.iter())
    ))
}

fn package_name(folder: &str) -> String {
    let folder = folder.to_ascii_lowercase();
    let words: Vec<_> =
        folder.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    match words.join("-") {
        name if name.is_empty() => "robot".into(),
        name if name.starts_with(|letter: char| letter.is_ascii_digit())
            || TAKEN.split_whitespace().any(|taken| taken == name) =>
        {
            format!("robot-{name}")
        }
        name => name,
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn any_folder_gives_a_name_that_cargo_takes() {
        let names = ["My Robot\"!", "3d_hopper", "test", "ホッパー"].map(super::package_name);
        assert_eq!(names, ["my-robot", "robot-3d-hopper", "robot-test", "robot"]);
    }
}
