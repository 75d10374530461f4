//! Reads the named lists that the R code builds. R has checked them, so a wrong one is a bug,
//! and panics.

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
}

pub fn specs(list: &Robj) -> Vec<Spec> {
    list.as_list()
        .expect("a list of specifications")
        .values()
        .map(|item| Spec::new(&item))
        .collect()
}
