//! Tells the `hpi` crate where these sources are, so that it can put them into generated projects.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::metadata=root={}", env!("CARGO_MANIFEST_DIR"));
}
