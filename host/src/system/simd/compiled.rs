//! Recorded passes as machine code: they are printed as one Rust file with no dependencies, which `rustc` makes into a
//! library in the cache.

use super::dispatch::Simd;
use super::signature::{Arguments, Block, Signature, places};
use crate::error::{Error, Result};
use crate::io::text::fill;
use crate::io::{Files, Identity, Store, files, progress};
use crate::math::graph::{Function, Term};
use hpi_core::backend::sin_cos_reduced;
use libloading::Library;
use std::cell::RefCell;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

/// After this long, people are told what they are waiting for.
const PATIENCE: Duration = Duration::from_secs(2);

/// From the first block of each slice of the inputs, the numbers, the constants, and the outputs.
type Entry = unsafe extern "C" fn(&[*const f32; 4], &[*const f32; 3], *const f32, &[*mut f32; 3]);

/// A function to compile, for blocks of this many lanes.
pub(super) struct Order {
    pub function: Function,
    pub signature: Signature,
    pub lanes: usize,
}

pub(super) struct Compiled {
    entry: Entry,
    signature: Signature,
    lanes: usize,
    /// They are no part of its source, so that other numbers in a scenario need no other library.
    constants: Vec<f32>,
    _library: Arc<Library>,
}

impl Compiled {
    #[inline(always)]
    #[allow(unsafe_code)]
    pub fn run<B: Block>(&self, arguments: Arguments<'_, B>) {
        assert!(self.signature.admits(&arguments) && size_of::<B>() == size_of::<f32>() * self.lanes);
        let Arguments { blocks: [a, b, c, d], numbers: [e, f, g], outputs: [h, i, j] } = arguments;
        let (blocks, numbers) = (
            [a.as_ptr().cast(), b.as_ptr().cast(), c.as_ptr().cast(), d.as_ptr().cast()],
            [e.as_ptr(), f.as_ptr(), g.as_ptr()],
        );
        let outputs = [h.as_mut_ptr().cast(), i.as_mut_ptr().cast(), j.as_mut_ptr().cast()];
        // SAFETY: This is a foreign interface. `print` has made the entry read and write these slices as arrays of
        // floats, within the sizes that were just checked. Its library is loaded for as long as `self` lives.
        unsafe { (self.entry)(&blocks, &numbers, self.constants.as_ptr(), &outputs) }
    }
}

/// The source of an entry, from its name on, and its constants.
fn print(Order { function, signature, lanes }: &Order) -> (String, Vec<f32>) {
    let constants = RefCell::new(Vec::new());
    let body = function.print(&|value| match value {
        0.0 | 1.0 => format!("{value:?}f32"),
        _ => {
            constants.borrow_mut().push(value as f32);
            format!("k[{}]", constants.borrow().len() - 1)
        }
    });
    let (constants, mut parameters, mut arguments) = (constants.into_inner(), String::new(), String::new());
    let mut add = |name: String, (mutability, array): (&str, String), pointer: String| {
        let _ = write!(parameters, "{name}: &{mutability}{array}, ");
        let _ = write!(arguments, "&{mutability}*{pointer}.cast(), ");
    };
    let blocks = |count: usize| format!("[[f32; {lanes}]; {count}]");
    (0..4).for_each(|i| add(format!("b{i}"), ("", blocks(signature.blocks[i])), format!("blocks[{i}]")));
    (0..3)
        .for_each(|i| add(format!("n{i}"), ("", format!("[f32; {}]", signature.numbers[i])), format!("numbers[{i}]")));
    add("k".into(), ("", format!("[f32; {}]", constants.len())), "constants".into());
    (0..3).for_each(|i| add(format!("o{i}"), ("mut ", blocks(signature.outputs[i])), format!("outputs[{i}]")));
    let numbers = places(&signature.numbers).map(|(slice, place)| format!("n{slice}[{place}], "));
    let inputs: String =
        places(&signature.blocks).map(|(slice, place)| format!("b{slice}[{place}][lane], ")).chain(numbers).collect();
    let stores: String = places(&signature.outputs)
        .zip(0..)
        .map(|((slice, place), i)| format!("o{slice}[{place}][lane] = y[{i}]; "))
        .collect();
    // As arguments of a function, the compiler knows that the arrays do not overlap.
    let text = format!(
        "(blocks: &[*const f32; 4], numbers: &[*const f32; 3], constants: *const f32, outputs: &[*mut f32; 3]) {{\n\
         fn pass({parameters}) {{\nfor lane in 0..{lanes} {{\nlet x = [{inputs}];\nlet y = {{\n{body}\n}};\n{stores}\n}}\n}}\n\
         unsafe {{ pass({arguments}) }}\n}}\n"
    );
    (text, constants)
}

/// The library of `source`, which is built unless the cache has it.
fn build(source: String) -> Result<PathBuf> {
    let processor: &[&str] = match Simd::detect().name() {
        // The target x86-64-v4 has these features too, but with it the compiler keeps to vectors of 256 bits.
        "AVX-512" => &["-Ctarget-cpu=x86-64-v3", "-Ctarget-feature=+avx512f,+avx512bw,+avx512cd,+avx512dq,+avx512vl"],
        "AVX2" => &["-Ctarget-cpu=x86-64-v3"],
        _ => &[],
    };
    let mut project = Files::default();
    project.add("passes.rs", source);
    project.add("elementary.rs", include_str!("elementary.rs"));
    let identity =
        Identity::mark(&mut project, "identity.txt", (processor, std::env::consts::ARCH, std::env::consts::OS));
    let folder = std::path::absolute(files::cache().join("samplers")).map_err(Error::failure)?;
    let store =
        Store { folder: folder.join("libraries"), name: libloading::library_filename("passes").display().to_string() };
    if let Some(library) = store.find(identity) {
        return Ok(library);
    }
    let _lock = files::lock(&folder)?;
    if let Some(library) = store.find(identity) {
        return Ok(library);
    }
    let desk = tempfile::tempdir_in(&folder).map_err(Error::failure)?;
    project.write(desk.path())?;
    let mut rustc = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
    rustc.args([
        "passes.rs",
        "--edition=2024",
        "--crate-type=cdylib",
        "-Copt-level=3",
        "-Cpanic=abort",
        "-Cstrip=debuginfo",
    ]);
    rustc.args(processor).args(["-o", &store.name]).current_dir(desk.path()).stdin(Stdio::null());
    let notify = || progress::tell("compiling this model's sampler, once");
    let output = progress::if_slow(PATIENCE, &notify, || rustc.output());
    let output = output.map_err(|_| Error::Failure("there is no `rustc` (see https://rustup.rs)".into()))?;
    let (built, log) = (desk.path().join(&store.name), String::from_utf8_lossy(&output.stderr));
    if !(output.status.success() && identity.is_in(&built)) {
        return Err(Error::Failure(format!(
            "`rustc` has failed: {}",
            log.lines().next().unwrap_or("it made no library")
        )));
    }
    store.keep(identity, &built)
}

#[allow(unsafe_code)]
fn load(path: &Path) -> Result<Arc<Library>> {
    static LOADED: Mutex<Vec<(PathBuf, Arc<Library>)>> = Mutex::new(Vec::new());
    let mut loaded = LOADED.lock().unwrap_or_else(PoisonError::into_inner);
    if loaded.iter().all(|own| own.0 != path) {
        // SAFETY: This is a foreign interface. The library was built from a source of `compile`, which runs nothing as it is loaded.
        loaded.push((path.into(), unsafe { Library::new(path) }.map_err(Error::failure)?.into()));
    }
    Ok(loaded.iter().find(|own| own.0 == path).expect("it is loaded").1.clone())
}

/// The machine code of each of `orders`. The same function for several modes is compiled once.
#[allow(unsafe_code)]
pub(super) fn compile(orders: &[Order]) -> Result<Vec<Compiled>> {
    let reduced = Function::record_exactly(|fresh| <[Term; 2]>::from(sin_cos_reduced(fresh(1)[0], fresh(1)[0])).into());
    let reduced = reduced.print(&|value| format!("{:?}f32", value as f32));
    let (mut source, printed) = (
        fill(include_str!("../../../templates/passes.rs.in"), &[("reduced", reduced)]),
        orders.iter().map(print).collect::<Vec<_>>(),
    );
    let mut texts: Vec<_> = printed.iter().map(|own| &own.0).collect();
    texts.sort();
    texts.dedup();
    for (index, text) in texts.iter().enumerate() {
        let _ = write!(source, "\n#[unsafe(no_mangle)]\npub unsafe extern \"C\" fn pass_{index}{text}");
    }
    let library = load(&build(source)?)?;
    let link = |(order, (text, constants)): (&Order, &(String, Vec<f32>))| {
        let name = format!("pass_{}", texts.partition_point(|other| *other < text));
        // SAFETY: This is a foreign interface. `print` has given the function this type.
        let entry = *unsafe { library.get::<Entry>(name.as_bytes()) }.map_err(Error::failure)?;
        Ok(Compiled {
            entry,
            signature: order.signature,
            lanes: order.lanes,
            constants: constants.clone(),
            _library: library.clone(),
        })
    };
    orders.iter().zip(&printed).map(link).collect()
}
