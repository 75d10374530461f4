//! A target made of R functions.

use crate::guard::{Guard, RCall};
use crate::spec::Spec;
use atune_core::target::{Target, Traits};
use atune_core::{Error, Result};
use extendr_api::Robj;
use std::ffi::CStr;

#[derive(PartialEq)]
enum Gradient {
    Function,
    Attribute,
    Differences,
}

pub struct Callback<'a> {
    guard: &'a Guard,
    /// Environments with the user's functions: as they are, and with their failures caught.
    functions: [Robj; 2],
    forgiving: bool,
    names: Robj,
    gradient: Gradient,
    has_hessian: bool,
    dim: usize,
}

impl<'a> Callback<'a> {
    pub fn new(spec: &Spec, guard: &'a Guard) -> Self {
        Self {
            guard,
            functions: [spec.get("functions").clone(), spec.get("forgiving").clone()],
            forgiving: false,
            names: spec.get("parameters").clone(),
            gradient: match spec.text("gradient") {
                "function" => Gradient::Function,
                "attribute" => Gradient::Attribute,
                _ => Gradient::Differences,
            },
            has_hessian: spec.flag("hessian"),
            dim: spec.numbers("lower").len(),
        }
    }

    fn call(
        &self,
        function: &CStr,
        x: &[f64],
        result: &mut [f64],
        gradient: Option<&mut [f64]>,
    ) -> Result<()> {
        let functions = &self.functions[usize::from(self.forgiving)];
        let call = RCall { functions, function, x, names: &self.names, gradient, poll: false };
        self.guard.call(call, result).then_some(()).ok_or_else(|| Error::Target(x.to_vec()))
    }
}

impl Target for Callback<'_> {
    fn evaluate(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64> {
        let mut value = [0.0];
        gradient.fill(f64::NAN);
        let attribute = (self.gradient == Gradient::Attribute).then_some(&mut *gradient);
        self.call(c"log_density", x, &mut value, attribute)?;
        if self.gradient == Gradient::Function && value[0].is_finite() {
            self.call(c"gradient", x, gradient, None)?;
        }
        Ok(value[0])
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<()> {
        match self.gradient {
            Gradient::Function => self.call(c"gradient", x, gradient, None),
            _ => self.evaluate(x, gradient).map(drop),
        }
    }

    fn value(&mut self, x: &[f64], _scratch: &mut [f64]) -> Result<f64> {
        let mut value = [0.0];
        self.call(c"log_density", x, &mut value, None)?;
        Ok(value[0])
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut [f64]) -> Result<bool> {
        if self.has_hessian {
            self.call(c"hessian", x, hessian, None)?;
        }
        Ok(self.has_hessian)
    }

    fn forgive(&mut self, forgiving: bool) {
        self.forgiving = forgiving;
    }

    fn traits(&self) -> Traits {
        // Even a short R function takes as long as some 300,000 compiled operations.
        let operations = 3e5 + 300.0 * self.dim as f64;
        Traits { has_gradient: self.gradient != Gradient::Differences, ..Traits::new(operations) }
    }
}
