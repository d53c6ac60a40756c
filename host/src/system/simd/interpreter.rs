//! Runs a recorded function on the lanes of a block. Each instruction is a vectorised loop, so that its own cost is
//! spread over many lanes.

use super::compiled::{Compiled, Order};
use super::dispatch::{Simd, Work};
use super::kernels::{Key, Wide, remembered};
use super::lane::Lane;
use super::lanes::{LANES, Lanes};
use super::signature::{Arguments, Block, Signature, places};
use super::wide::Chosen;
use crate::math::Subroutine;
use crate::math::graph::{Call, Function};
use crate::math::program::{Application, Instruction, Program};
use crate::math::sums::{Elementary, Scaled};
use hpi_core::Scalar;
use hpi_core::algebra::each;
use std::cell::Cell;

/// The lanes that a subroutine takes at once: many, and few where only few are left.
const MANY: usize = 64;
const FEW: usize = 16;

thread_local! {
    /// The registers of a function, and of a subroutine.
    static REGISTERS: [Cell<Vec<f32>>; 2] = Default::default();
    static ARGUMENTS: Cell<Vec<Wide>> = const { Cell::new(Vec::new()) };
}

/// Lends `work` at least `count` registers, at this `depth` of calls.
fn with_registers<const W: usize>(count: usize, depth: usize, work: impl FnOnce(&mut [[f32; W]])) {
    let mut memory = REGISTERS.with(|all| all[depth].take());
    memory.resize(memory.len().max(W * count + 16), 0.0);
    let aligned = memory.as_ptr().align_offset(64).min(16);
    let registers = memory[aligned..].as_chunks_mut().0;
    registers[0] = [1.0; W];
    work(registers);
    REGISTERS.with(|all| all[depth].set(memory));
}

/// A model's subroutines; and their machine code, from [`order_of`], or none.
pub(super) type Subroutines<'a> = (&'a [&'static Subroutine], &'a [Compiled]);

pub(super) fn order_of(subroutine: &Subroutine) -> Order {
    let function = subroutine.function.clone();
    let signature =
        Signature { blocks: [function.inputs, 0, 0, 0], numbers: [0; 3], outputs: [function.outputs.len(), 0, 0] };
    Order { function, signature, lanes: FEW }
}

/// A pass that is not compiled.
pub(super) struct Interpretation {
    program: Program,
    signature: Signature,
    /// For each input, its slice among the blocks and then the numbers, and its place there.
    inputs: Vec<(usize, usize)>,
}

impl Interpretation {
    pub fn new(function: &Function, signature: Signature) -> Self {
        let inputs = places(&[&signature.blocks[..], &signature.numbers].concat()).collect();
        Self { program: Program::new(function), signature, inputs }
    }

    /// Its blocks have [`LANES`] lanes.
    #[inline(never)]
    pub fn run<B: Block>(&self, simd: Simd, (subroutines, compiled): Subroutines<'_>, arguments: Arguments<'_, B>) {
        let (Arguments { blocks, numbers, outputs }, Self { program, signature, inputs }) = (arguments, self);
        with_registers::<LANES>(program.registers, 0, |registers| {
            for &(input, register) in &program.inputs {
                let ((slice, place), register) = (inputs[input], &mut registers[register as usize]);
                match blocks.get(slice) {
                    Some(blocks) => register.copy_from_slice(blocks[place].as_ref()),
                    None => register.fill(numbers[slice - blocks.len()][place]),
                }
            }
            let apply = &mut |application: &Application, registers: &mut [Lanes<f32>]| {
                let index = application.subroutine;
                apply(simd, (subroutines[index], compiled.get(index)), application, registers);
            };
            simd.run(Run { program, registers, apply });
            let outputs = outputs.into_iter().zip(signature.outputs).flat_map(|(blocks, length)| &mut blocks[..length]);
            outputs.zip(&program.outputs).for_each(|(block, &output)| copy(output, registers, block.as_mut()));
        });
    }
}

/// Only the active lanes are worked out, and only if their arguments have changed.
fn apply(
    simd: Simd,
    (subroutine, compiled): (&'static Subroutine, Option<&Compiled>),
    application: &Application,
    registers: &mut [Lanes<f32>],
) {
    let mut arguments = ARGUMENTS.take();
    arguments.resize(application.arguments.len(), Wide([0.0; LANES]));
    arguments
        .iter_mut()
        .zip(&application.arguments)
        .for_each(|(block, &argument)| copy(argument, registers, &mut block.0));
    let (program, key) = (subroutine.program(), Key::Interpreted(std::ptr::from_ref(subroutine).addr()));
    let work = &mut |inputs: &[Wide], outputs: &mut [Wide], lanes: usize| {
        if let Some(compiled) = compiled {
            return run_compiled(compiled, lanes, inputs, outputs);
        }
        let many = (lanes + FEW) / MANY * MANY;
        (0..many).step_by(MANY).for_each(|first| run_part::<MANY>(simd, program, first, inputs, outputs));
        (many..lanes).step_by(FEW).for_each(|first| run_part::<FEW>(simd, program, first, inputs, outputs));
    };
    remembered((key, program.outputs.len()), (&arguments, &Chosen::active().0), work, |outputs| {
        application.outputs.iter().for_each(|&(index, register)| registers[register as usize] = outputs[index].0);
    });
    ARGUMENTS.set(arguments);
}

/// Runs a subroutine's machine code on the first `lanes`.
fn run_compiled(compiled: &Compiled, lanes: usize, inputs: &[Wide], outputs: &mut [Wide]) {
    with_registers::<FEW>(1 + inputs.len() + outputs.len(), 1, |registers| {
        let (given, found) = registers.split_at_mut(inputs.len());
        for part in 0..lanes.div_ceil(FEW) {
            given.iter_mut().zip(inputs).for_each(|(own, input)| *own = input.0.as_chunks().0[part]);
            compiled.run(Arguments {
                blocks: [given, &[], &[], &[]],
                numbers: [&[]; 3],
                outputs: [found, &mut [], &mut []],
            });
            outputs.iter_mut().zip(&*found).for_each(|(output, own)| output.0.as_chunks_mut().0[part] = *own);
        }
    });
}

/// Runs a subroutine on `W` lanes, from the `first` on.
fn run_part<const W: usize>(simd: Simd, program: &Program, first: usize, inputs: &[Wide], outputs: &mut [Wide]) {
    with_registers::<W>(program.registers, 1, |registers| {
        for &(input, register) in &program.inputs {
            registers[register as usize].copy_from_slice(&inputs[input].0[first..][..W]);
        }
        simd.run(Run { program, registers, apply: &mut |_, _| () });
        outputs
            .iter_mut()
            .zip(&program.outputs)
            .for_each(|(block, &output)| copy(output, registers, &mut block.0[first..]));
    });
}

struct Run<'a, const W: usize> {
    program: &'a Program,
    registers: &'a mut [[f32; W]],
    apply: &'a mut dyn FnMut(&Application, &mut [[f32; W]]),
}

#[inline(always)]
fn copy<const W: usize>(Scaled { scale, slot }: Scaled, registers: &[[f32; W]], target: &mut [f32]) {
    let (source, target) = (&registers[slot as usize], &mut target[..W]);
    if scale == 1.0 {
        return target.copy_from_slice(source);
    }
    (0..W).for_each(|lane| target[lane] = scale as f32 * source[lane]);
}

/// One loop for each kind, so that each is vectorised.
#[inline(always)]
fn elementary<const F: bool, const W: usize>(
    kind: Elementary,
    operands: &[Scaled; 3],
    registers: &[[f32; W]],
    out: &mut [f32; W],
) {
    let (scales, sources): ([f32; 3], [_; 3]) =
        (each(|i| operands[i].scale as f32), each(|i| &registers[operands[i].slot as usize]));
    macro_rules! loops {
        ($($own:ident)*; $($call:ident)*) => {
            match kind {
                $(Elementary::$own => loops!(Elementary::$own),)*
                $(Elementary::Call(Call::$call) => loops!(Elementary::Call(Call::$call)),)*
            }
        };
        ($kind:expr) => {
            for lane in 0..W {
                let number = |i: usize| Lane::<F>(scales[i] * sources[i][lane]);
                out[lane] = $kind.evaluate(number, |i| sources[i][lane] * scales[i] > 0.5).0.0;
            }
        };
    }
    loops!(Sine Cosine Inverse; Sqrt Exp Ln Tanh Abs Wrapped Not Atan2 Min Max Below AtMost And Or Select);
}

impl<const W: usize> Work for Run<'_, W> {
    #[inline(always)]
    fn run<const F: bool>(self) {
        let Self { program, registers, apply } = self;
        let (mut begin, mut results) = (0, [[0.0; W]; 2]);
        for instruction in &program.instructions {
            match instruction {
                &Instruction::Sum { end, target } => {
                    let terms = &program.terms[std::mem::replace(&mut begin, end as usize)..end as usize];
                    macro_rules! sum {
                        ($lanes:expr) => {
                            for part in 0..W / $lanes {
                                let mut sum = [0.0; $lanes];
                                for term in terms {
                                    let [a, b] =
                                        each(|i| &registers[term.registers[i] as usize].as_chunks::<$lanes>().0[part]);
                                    for lane in 0..$lanes {
                                        sum[lane] =
                                            Lane::<F>(term.scale * a[lane]).mul_add(Lane(b[lane]), Lane(sum[lane])).0;
                                    }
                                }
                                registers[target as usize].as_chunks_mut().0[part] = sum;
                            }
                        };
                    }
                    if const { W == FEW } { sum!(FEW) } else { sum!(MANY) }
                }
                Instruction::Elementary(kind, operands, target) => {
                    elementary::<F, W>(*kind, operands, registers, &mut results[0]);
                    registers[*target as usize] = results[0];
                }
                Instruction::SineAndCosine(angle, [sine, cosine]) => {
                    let (scale, angles) = (angle.scale as f32, &registers[angle.slot as usize]);
                    for lane in 0..W {
                        let (sine, cosine) = Lane::<F>(scale * angles[lane]).sin_cos();
                        (results[0][lane], results[1][lane]) = (sine.0, cosine.0);
                    }
                    (registers[*sine as usize], registers[*cosine as usize]) = (results[0], results[1]);
                }
                Instruction::Apply(application) => apply(application, registers),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::math::graph::Term;
    use crate::system::simd::compiled::compile;

    /// Every kind of instruction, with a subroutine's results in `inner`.
    fn outer<S: Scalar>([a, b, c]: [S; 3], inner: impl Fn([S; 2]) -> [S; 2]) -> Vec<S> {
        let ([p, q], (sin, cos)) = (inner([a, -2.0 * b]), (3.0 * a).sin_cos());
        let is_within = (a.below(b) & !b.at_most(0.2)) | c.below(-a);
        let mixed = sin * p - cos / (2.0 + q * q) + (a * a).sqrt().min(b).max(-0.3) + (7.0 * b).wrapped().abs();
        vec![mixed, S::select(is_within, b.exp(), (1.5 + a).ln()) + a.atan2(c) + b.cos(), -a, S::from(4.0)]
    }

    fn inner<S: Scalar>([a, b]: [S; 2]) -> [S; 2] {
        [a * b + 0.5 * a.sin(), a - b * b]
    }

    #[test]
    fn a_pass_gives_what_its_formulas_do_interpreted_and_compiled_for_any_active_lanes() {
        let three = |fresh: &mut dyn FnMut(usize) -> Vec<Term>| [fresh(1)[0], fresh(1)[0], fresh(1)[0]];
        let subroutine = Subroutine::of(Function::record(|fresh| inner([fresh(1)[0], fresh(1)[0]]).into()));
        let applied =
            Function::record(|fresh| outer(three(fresh), |own| Term::apply(0, own.into(), 2).try_into().unwrap()));
        let signature = Signature { blocks: [1, 0, 1, 0], numbers: [0, 1, 0], outputs: [3, 0, 1] };
        let interpretation = Interpretation::new(&applied, signature);
        let order = Order { function: Function::record(|fresh| outer(three(fresh), inner)), signature, lanes: LANES };
        let compiled = compile(&[order, order_of(subroutine)]).unwrap();

        for (round, active) in [LANES, 1, 17, 70, 100].into_iter().enumerate() {
            let [a, b] =
                [0.618, 0.414].map(|step| [each(|lane| 2.0 * (step * (lane + 50 * round) as f32).fract() - 0.99)]);
            let chosen = Chosen::of(|lane| lane * 37 % LANES < active);
            let interpreted = Simd::detect().and_narrower().into_iter().chain([Simd::baseline()]).map(|simd| (simd, 0));
            // The last two have a compiled subroutine, and are compiled whole.
            for way in interpreted.chain([(Simd::detect(), 1)]).map(Some).chain([None]) {
                let mut outputs: [Lanes<f32>; 4] = [[f32::NAN; LANES]; 4];
                let (first, last) = outputs.split_at_mut(3);
                let arguments = Arguments {
                    blocks: [&a[..], &[], &b, &[]],
                    numbers: [&[], &[0.3], &[]],
                    outputs: [first, &mut [], last],
                };
                chosen.only(|| match way {
                    Some((simd, count)) => {
                        interpretation.run(simd, (&[subroutine], &compiled[1..][..count]), arguments)
                    }
                    None => compiled[0].run(arguments),
                });
                for lane in chosen.lanes() {
                    let exact = outer([a[0][lane], b[0][lane], 0.3].map(f64::from), inner);
                    let is_near = |(own, exact): (&Lanes<f32>, f64)| (f64::from(own[lane]) - exact).abs() < 2e-5;
                    assert!(outputs.iter().zip(exact).all(is_near), "{way:?}, lane {lane} of {active}");
                }
            }
        }
    }
}
