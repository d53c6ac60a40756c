//! A recorded function for blocks of lanes. A register is used again as soon as may be, so that all stay in the cache.

use super::graph::Function;
use super::sums::{Elementary, ONE, Product, Scaled, Step, Sums};

/// A multiple of the product of two registers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Term {
    pub scale: f32,
    pub registers: [u32; 2],
}

/// Here a slot is a register.
#[derive(Debug)]
pub(crate) enum Instruction {
    /// Of the terms from where the last sum ended.
    Sum {
        end: u32,
        target: u32,
    },
    Elementary(Elementary, Box<[Scaled; 3]>, u32),
    /// Into two registers.
    SineAndCosine(Box<Scaled>, [u32; 2]),
    Apply(Box<Application>),
}

#[derive(Debug)]
pub(crate) struct Application {
    pub subroutine: usize,
    pub arguments: Vec<Scaled>,
    /// The index of each output that is needed, with its register.
    pub outputs: Vec<(usize, u32)>,
}

/// Register zero holds a one. No instruction writes to a register that it reads.
#[derive(Debug)]
pub(crate) struct Program {
    /// The index of each input that is needed, with its register.
    pub inputs: Vec<(usize, u32)>,
    pub instructions: Vec<Instruction>,
    pub terms: Vec<Term>,
    pub outputs: Vec<Scaled>,
    pub registers: usize,
}

/// The slots that a step reads.
fn operands(sums: &Sums, step: &Step) -> Vec<u32> {
    match step {
        Step::Sum(products) => sums.products[products.clone()].iter().flat_map(|product| product.slots).collect(),
        Step::Elementary(_, operands) => operands.iter().map(|operand| operand.slot).collect(),
        Step::Apply(_, arguments) => arguments.iter().map(|argument| argument.slot).collect(),
        Step::Output(_) => Vec::new(),
    }
}

impl Program {
    pub fn new(function: &Function) -> Self {
        const KEPT: Option<usize> = Some(usize::MAX);
        let sums = Sums::new(function);
        let mut last_use = vec![None; sums.slots()];
        for (index, step) in sums.steps.iter().enumerate() {
            operands(&sums, step).into_iter().for_each(|slot| last_use[slot as usize] = Some(index));
        }
        sums.outputs.iter().map(|output| output.slot).chain([ONE]).for_each(|slot| last_use[slot as usize] = KEPT);

        let inputs: Vec<_> = (0..sums.inputs).filter(|input| last_use[1 + input].is_some()).zip(1..).collect();
        let (mut register, mut free, mut registers) = (vec![0; sums.slots()], Vec::new(), 1 + inputs.len() as u32);
        inputs.iter().for_each(|&(input, own)| register[1 + input] = own);
        let (mut instructions, mut terms) = (Vec::new(), Vec::new());
        for (index, step) in sums.steps.iter().enumerate() {
            if !matches!(step, Step::Apply(..)) {
                register[1 + sums.inputs + index] = free.pop().unwrap_or(registers);
            }
            let target = register[1 + sums.inputs + index];
            registers = registers.max(target + 1);
            let placed = |scaled: &Scaled| Scaled { slot: register[scaled.slot as usize], ..*scaled };
            match (step, instructions.last_mut()) {
                (Step::Sum(products), _) => {
                    let term = |&Product { scale, slots }| Term {
                        scale: scale as f32,
                        registers: slots.map(|slot| register[slot as usize]),
                    };
                    terms.extend(sums.products[products.clone()].iter().map(term));
                    instructions.push(Instruction::Sum { end: terms.len() as u32, target });
                }
                (
                    Step::Elementary(Elementary::Cosine, [angle, ..]),
                    Some(&mut Instruction::Elementary(Elementary::Sine, ref operands, sine)),
                ) if operands[0] == placed(angle) => {
                    instructions.pop();
                    instructions.push(Instruction::SineAndCosine(placed(angle).into(), [sine, target]));
                }
                (Step::Elementary(kind, operands), _) => {
                    instructions.push(Instruction::Elementary(*kind, operands.each_ref().map(placed).into(), target));
                }
                (&Step::Apply(subroutine, ref arguments), _) => {
                    let arguments = arguments.iter().map(placed).collect();
                    instructions
                        .push(Instruction::Apply(Application { subroutine, arguments, outputs: Vec::new() }.into()));
                }
                (Step::Output(output), Some(Instruction::Apply(application))) => {
                    application.outputs.push((*output, target))
                }
                (Step::Output(_), _) => unreachable!("outputs follow their application"),
            }
            for slot in operands(&sums, step) {
                free.extend(last_use[slot as usize].take_if(|last| *last == index).map(|_| register[slot as usize]));
            }
        }
        let outputs =
            sums.outputs.iter().map(|output| Scaled { slot: register[output.slot as usize], ..*output }).collect();
        Self { inputs, instructions, terms, outputs, registers: registers as usize }
    }
}
