//! Reads the named lists that the R code builds. R has checked them, so a wrong one is a bug,
//! and panics.

use atune_core::program::Settings;
use atune_core::random::Interval;
use extendr_api::prelude::*;

pub struct Spec(Vec<(&'static str, Robj)>);

impl Spec {
    pub fn new(list: &Robj) -> Self {
        Self(list.as_list().expect("a specification is a list").iter().collect())
    }

    /// `None` if the field is absent or `NULL`.
    pub fn optional(&self, name: &str) -> Option<&Robj> {
        self.0
            .iter()
            .find(|field| field.0 == name)
            .map(|field| &field.1)
            .filter(|value| !value.is_null())
    }

    pub fn get(&self, name: &str) -> &Robj {
        self.optional(name).unwrap_or_else(|| panic!("`{name}` is missing"))
    }

    /// `None` if it is absent.
    pub fn part(&self, name: &str) -> Option<Self> {
        self.optional(name).map(Self::new)
    }

    pub fn each(&self, name: &str) -> Vec<Self> {
        specs(self.get(name))
    }

    pub fn numbers(&self, name: &str) -> &[f64] {
        self.get(name).as_real_slice().unwrap_or_else(|| panic!("`{name}` is not a double vector"))
    }

    pub fn optional_numbers(&self, name: &str) -> Option<&[f64]> {
        self.optional(name).map(|_| self.numbers(name))
    }

    pub fn number(&self, name: &str) -> f64 {
        self.numbers(name)[0]
    }

    pub fn optional_number(&self, name: &str) -> Option<f64> {
        self.optional_numbers(name).map(|numbers| numbers[0])
    }

    /// From one number or two.
    pub fn interval(&self, name: &str) -> Option<Interval> {
        self.optional_numbers(name).map(|ends| Interval::new(ends[0], ends[ends.len() - 1]))
    }

    pub fn text(&self, name: &str) -> &str {
        self.get(name).as_str().unwrap_or_else(|| panic!("`{name}` is not a string"))
    }

    pub fn flag(&self, name: &str) -> bool {
        self.get(name).as_bool().unwrap_or_else(|| panic!("`{name}` is not a flag"))
    }

    /// Equal only for equal fields, which must be doubles or strings.
    pub fn bits(&self) -> Vec<u64> {
        let mut bits = Vec::new();
        for (name, value) in self.0.iter().filter(|field| !field.1.is_null()) {
            bits.extend(name.bytes().map(u64::from));
            bits.extend([0, value.len() as u64]);
            match value.as_str() {
                Some(text) => bits.extend(text.bytes().chain([0]).map(u64::from)),
                None => bits.extend(self.numbers(name).iter().map(|x| x.to_bits())),
            }
        }
        bits
    }
}

impl Settings for Spec {
    fn optional_numbers(&self, name: &str) -> Option<&[f64]> {
        Spec::optional_numbers(self, name)
    }

    fn text(&self, name: &str) -> &str {
        Spec::text(self, name)
    }
}

pub fn specs(list: &Robj) -> Vec<Spec> {
    list.as_list()
        .expect("a list of specifications")
        .values()
        .map(|item| Spec::new(&item))
        .collect()
}
