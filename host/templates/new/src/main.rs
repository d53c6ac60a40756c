fn main() -> std::process::ExitCode {
    {{crate}}::app().main()
}
