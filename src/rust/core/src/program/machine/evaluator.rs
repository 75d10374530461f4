//! One thread's values and gradients of a program.

use super::steps::Code;
use super::Machine;
use crate::coordinates::effects::Effects;
use crate::target::{Need, Target, Traits};
use crate::{alarm, Error, Result};
use std::sync::Arc;

pub struct Codes {
    pub plain: Code,
    /// For the points at which the plain code has a doubt, which it tells by one more output.
    pub careful: Option<Code>,
}

impl Codes {
    pub fn each(&self) -> impl Iterator<Item = &Code> {
        self.careful.iter().chain([&self.plain])
    }

    /// The most memory that an evaluator can take.
    pub fn bytes(&self) -> usize {
        self.each().map(Machine::bytes).sum()
    }
}

pub struct Evaluator {
    codes: Arc<Codes>,
    plain: Machine,
    careful: Option<Machine>,
    /// Whether the careful machine has the last point.
    in_doubt: bool,
    /// Whether a solve failed there. It would only fail again.
    unsolved: bool,
    /// Whether a routine has failed there in a way that ends the run.
    is_fatal: bool,
    forgiving: bool,
    has_routines: bool,
    /// If not, gradients come from differences of the whole program.
    pub has_gradient: bool,
    pub effects: Option<Arc<Effects>>,
}

impl Evaluator {
    pub fn new(codes: Arc<Codes>) -> Self {
        let has_routines = codes.plain.routines().next().is_some();
        Self {
            plain: Machine::new(&codes.plain),
            careful: codes.careful.as_ref().map(Machine::new),
            in_doubt: false,
            unsolved: false,
            is_fatal: false,
            forgiving: false,
            has_routines,
            has_gradient: true,
            effects: None,
            codes,
        }
    }

    pub fn run(&mut self, x: &[f64], need: Need) {
        let (plain, failures) = (&self.codes.plain, self.failed_solves());
        let fatal = self.plain.failures().fatal;
        self.plain.forward(plain, x, need);
        self.is_fatal = self.plain.failures().fatal > fatal;
        self.in_doubt = self.careful.is_some()
            && self.plain.output(plain, plain.outputs.len() - 1) != 0.0
            && self.failed_solves() == failures;
        if self.in_doubt {
            let (machine, code) = self.current();
            let fatal = machine.failures().fatal;
            machine.forward(code, x, need);
            self.is_fatal = machine.failures().fatal > fatal;
        }
        self.unsolved = self.failed_solves() > failures;
    }

    fn current(&mut self) -> (&mut Machine, &Code) {
        match (&mut self.careful, &self.codes.careful) {
            (Some(machine), Some(code)) if self.in_doubt => (machine, code),
            _ => (&mut self.plain, &self.codes.plain),
        }
    }

    pub fn is_fatal(&self) -> bool {
        self.is_fatal
    }

    pub fn output(&self, index: usize) -> f64 {
        match (&self.careful, &self.codes.careful) {
            (Some(machine), Some(code)) if self.in_doubt => machine.output(code, index),
            _ => self.plain.output(&self.codes.plain, index),
        }
    }

    /// Begins with the gradient, at the last point, of the first outputs with these weights.
    pub fn reverse(&mut self, weights: &[f64]) -> &[f64] {
        let (machine, code) = self.current();
        machine.reverse(code, weights)
    }

    /// A routine that the alarm has cut short has left no result.
    fn check_alarm(&self) -> Result<()> {
        if self.has_routines && alarm::has_rung() {
            Err(Error::Stopped)
        } else {
            Ok(())
        }
    }

    /// Returns false if the point is forgiven a failure.
    fn forward(&mut self, x: &[f64], need: Need) -> Result<bool> {
        self.run(x, need);
        self.check_alarm()?;
        match self.is_fatal || self.output(1) == 1.0 {
            true if !self.forgiving => Err(Error::Target(x.to_vec())),
            failed => Ok(!failed),
        }
    }

    fn differentiate(&mut self, x: &[f64], gradient: &mut [f64], need: Need) -> Result<f64> {
        let has_value = self.forward(x, need)?;
        if !has_value || !self.has_gradient {
            gradient.fill(f64::NAN);
            return Ok(if has_value { self.output(0) } else { f64::NAN });
        }
        gradient.copy_from_slice(&self.reverse(&[1.0])[..x.len()]);
        if !self.unsolved && gradient.iter().fold(false, |any, slope| any | slope.is_nan()) {
            self.run(x, Need::Value);
            if self.output(0).is_finite() {
                let (machine, code) = self.current();
                gradient.copy_from_slice(&machine.reverse_past_cusps(code, &[1.0])[..x.len()]);
            }
        }
        self.check_alarm()?;
        Ok(self.output(0))
    }
}

impl Target for Evaluator {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        self.differentiate(x, gradient, Need::Value)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        self.differentiate(x, gradient, Need::Gradient).map(drop)
    }

    fn rough_gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        self.differentiate(x, gradient, Need::RoughGradient).map(drop)
    }

    fn value(&mut self, x: &[f64], _scratch: &mut [f64]) -> Result<f64> {
        Ok(if self.forward(x, Need::Value)? { self.output(0) } else { f64::NAN })
    }

    fn forgive(&mut self, forgiving: bool) {
        self.forgiving = forgiving;
        for machine in self.careful.iter_mut().chain([&mut self.plain]) {
            machine.is_forgiving = forgiving;
        }
    }

    fn failed_solves(&self) -> u64 {
        self.careful.iter().chain([&self.plain]).map(|machine| machine.failures().unsolved).sum()
    }

    fn effects(&self) -> Option<Arc<Effects>> {
        self.effects.clone()
    }

    fn traits(&self) -> Traits {
        let operations = self.codes.plain.operations as f64;
        Traits {
            has_gradient: self.has_gradient,
            has_rough_gradient: self.has_routines && self.has_gradient,
            ..Traits::new(operations)
        }
    }
}
