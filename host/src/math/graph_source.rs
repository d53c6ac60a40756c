//! A recorded function as Rust.

use super::graph::{Call, Function, Operation, Term};
use std::fmt::Write;

impl Call {
    fn print(self, [a, b, c]: [String; 3]) -> String {
        match self {
            Self::Sqrt | Self::Exp | Self::Ln | Self::Tanh | Self::Abs | Self::Wrapped => {
                format!("S::{}({a})", format!("{self:?}").to_lowercase())
            }
            Self::Atan2 | Self::Min | Self::Max | Self::Below => {
                format!("S::{}({a}, {b})", format!("{self:?}").to_lowercase())
            }
            Self::AtMost => format!("S::at_most({a}, {b})"),
            Self::Not => format!("!{a}"),
            Self::And => format!("{a} & {b}"),
            Self::Or => format!("{a} | {b}"),
            Self::Select => format!("S::select({a}, {b}, {c})"),
        }
    }
}

impl Function {
    /// The body of a Rust function of the array `x`. It calls the functions of `Scalar` by a path that begins with `S`,
    /// and has the text that `constant` gives for each number.
    pub fn print(&self, constant: &dyn Fn(f64) -> String) -> String {
        let name = |term: Term| {
            let sign = if term.is_negative() { "-" } else { "" };
            match term.node().map(|node| (node, self.operations[node])) {
                None => constant(term.value().unwrap_or_default()),
                Some((_, Operation::Input(input))) => format!("{sign}x[{input}]"),
                Some((_, Operation::Sine(angle))) => format!("{sign}turn{}.0", angle.node().unwrap_or(0)),
                Some((_, Operation::Cosine(angle))) => format!("{sign}turn{}.1", angle.node().unwrap_or(0)),
                Some((node, _)) => format!("{sign}v{node}"),
            }
        };
        // A product that only one sum needs is fused into it.
        let product = |term: Term| match term.node().map(|node| (node, self.operations[node])) {
            Some((node, Operation::Multiply(a, b))) if self.uses[node] == 1 => {
                Some((node, a, b.negated_if(term.is_negative())))
            }
            _ => None,
        };
        let fused = |operation: Operation| match operation {
            Operation::Add(a, b) => product(b).map(|product| (product, a)).or(product(a).map(|product| (product, b))),
            _ => None,
        };
        let (mut text, mut skipped) = (String::new(), vec![false; self.operations.len()]);
        self.needed().filter_map(|(_, operation)| fused(operation)).for_each(|((node, ..), _)| skipped[node] = true);
        let mut turns = Vec::new();
        for (index, operation) in self.needed().filter(|(index, _)| !skipped[*index]) {
            let value = match (operation, fused(operation)) {
                (_, Some(((_, a, b), term))) => format!("S::mul_add({}, {}, {})", name(a), name(b), name(term)),
                (Operation::Add(a, b), _) => {
                    format!("{} {} {}", name(a), if b.is_negative() { '-' } else { '+' }, name(b.size()))
                }
                (Operation::Multiply(a, b), _) => format!("{} * {}", name(a), name(b)),
                (Operation::Inverse(a), _) => format!("{} / {}", constant(1.0), name(a)),
                (Operation::Call(call, operands), _) => call.print(operands.map(name)),
                (Operation::Sine(angle) | Operation::Cosine(angle), _) if !turns.contains(&angle) => {
                    turns.push(angle);
                    let _ =
                        writeln!(text, "        let turn{} = S::sin_cos({});", angle.node().unwrap_or(0), name(angle));
                    continue;
                }
                _ => continue,
            };
            let _ = writeln!(text, "        let v{index} = {value};");
        }
        text + &format!("        [{}]", self.outputs.iter().map(|&output| name(output)).collect::<Vec<_>>().join(", "))
    }
}
