//! TINY's big-step rules. Each is marked with its name in appendix B of the handout.

use std::collections::HashMap;
use std::io::{self, BufRead, Read, Write};
use std::num::IntErrorKind;

use super::ast::{Expr, ExprKind, Operator, Program, Statement};
use super::scope::undefined;
use crate::base::diagnostic::{Diagnostic, Result};
use crate::base::source::shorten;
use crate::base::words::reason;

/// Longer than any number that fits, however it is padded.
const LONGEST_WORD: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Prompting {
    On,
    Off,
}

pub struct Interpreter<'a, In, Out> {
    environment: HashMap<&'a str, i64>,
    input: In,
    output: Out,
    prompting: Prompting,
}

fn cannot_print(error: io::Error) -> Diagnostic {
    Diagnostic::error(format!("cannot write to standard output: {}", reason(&error)))
}

impl<'a, In: BufRead, Out: Write> Interpreter<'a, In, Out> {
    pub fn new(input: In, output: Out, prompting: Prompting) -> Self {
        Interpreter { environment: HashMap::new(), input, output, prompting }
    }

    /// EMPTY, STATEMENT. What was printed before an error stays printed.
    pub fn run(&mut self, program: &Program<'a>) -> Result<()> {
        let ran = program.0.iter().try_for_each(|statement| self.statement(statement));
        ran.and(self.output.flush().map_err(cannot_print))
    }

    fn statement(&mut self, statement: &Statement<'a>) -> Result<()> {
        match statement {
            // ASSIGN
            Statement::Assign(name, value) => {
                self.evaluate(value).map(|value| _ = self.environment.insert(name, value))
            }
            // PRINT
            Statement::Print(value) => {
                self.evaluate(value).and_then(|value| writeln!(self.output, "{value}").map_err(cannot_print))
            }
        }
    }

    fn evaluate(&mut self, expr: &Expr) -> Result<i64> {
        match &expr.kind {
            // NUM
            ExprKind::Num(number) => Ok(*number),
            // VAR
            ExprKind::Var(name) => self
                .environment
                .get(name)
                .copied()
                .ok_or_else(|| undefined(name, expr.span, self.environment.keys().copied())),
            // INPUT
            ExprKind::Input => self.read_number().map_err(|error| error.at(expr.span, "this `input`")),
            // PLUS, and the same for multiplication
            ExprKind::Binary(operator, operands) => {
                let (left, right) = (self.evaluate(&operands[0])?, self.evaluate(&operands[1])?);
                let result =
                    if let Operator::Plus = operator { left.checked_add(right) } else { left.checked_mul(right) };
                result.ok_or_else(|| {
                    Diagnostic::error("this overflows 64 bits").at(expr.span, format!("of {left} and {right}"))
                })
            }
        }
    }

    fn read_number(&mut self) -> Result<i64> {
        // Whoever supplies the input may be waiting for the output.
        self.output.flush().map_err(cannot_print)?;
        if self.prompting == Prompting::On {
            write!(io::stderr(), "input: ").ok();
        }
        let bytes = (&mut self.input).bytes().skip_while(|byte| byte.as_ref().is_ok_and(u8::is_ascii_whitespace));
        let word: io::Result<Vec<u8>> =
            bytes.take_while(|byte| !byte.as_ref().is_ok_and(u8::is_ascii_whitespace)).take(LONGEST_WORD).collect();
        let word = word.map_err(|error| Diagnostic::error(format!("cannot read the input: {}", reason(&error))))?;
        let word = String::from_utf8_lossy(&word);
        word.trim_start_matches('\u{feff}').parse::<i64>().map_err(|error| {
            Diagnostic::error(match error.kind() {
                IntErrorKind::Empty => "expected a number, but the input has run out".to_owned(),
                IntErrorKind::PosOverflow | IntErrorKind::NegOverflow => {
                    format!("the input `{}` overflows 64 bits", shorten(&word, 30))
                }
                _ => format!("expected a number in the input, found `{}`", shorten(&word, 30)),
            })
        })
    }
}
