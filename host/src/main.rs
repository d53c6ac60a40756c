//! The `hpi` command, for the built-in models.

fn main() -> std::process::ExitCode {
    hpi::App::builtin().main()
}
