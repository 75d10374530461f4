//! Evaluates one relation, and gives its node a value.

use super::functions;
use super::laws::{constraint, distribution, law};
use super::reader::{Evaluated, Reader};
use super::value::Value;
use crate::jags::expressions::Expr;
use crate::jags::fault::{flaw, refuse, shown, Read};
use crate::jags::law::{finite, Law, Limits, Table};
use crate::jags::library::Support;
use crate::jags::network::Statement;
use crate::jags::syntax::tree::{Call, Relation, Source, Truncation};
use crate::jags::variable::{size_text, without_ones, Corners};
use crate::program::Op::*;

/// The distributions that are functions, unless they are observed.
const CONSTRAINTS: [&str; 4] = ["dinterval", "dround", "dsum", "sum"];

/// A relation and the block that it defines. Without one, it gives its variable a size.
struct Definition<'a, 'b> {
    reader: &'a mut Reader<'b>,
    line: u32,
    variable: usize,
    corners: Option<Corners>,
}

pub fn define(reader: &mut Reader, relation: &Relation, corners: Option<Corners>) -> Evaluated<()> {
    let mut node =
        Definition { reader, line: relation.line, variable: relation.target.name, corners };
    match &relation.source {
        Source::Value(term) => {
            let value = node.reader.evaluate(term)?;
            Ok(node.assign(&value)?)
        }
        Source::Law { call, truncation } => node.stochastic(call, truncation.as_ref()),
    }
}

impl Definition<'_, '_> {
    /// Its corners, if it has this size.
    fn fitted(&mut self, extents: &[usize]) -> Read<Corners> {
        let variable = &mut self.reader.network.variables[self.variable];
        let corners = *self.corners.get_or_insert_with(|| {
            variable.shape(if extents.is_empty() { vec![1] } else { extents.to_vec() });
            [0, variable.values.len() as u32 - 1]
        });
        if corners[0] == corners[1] && extents.is_empty() {
            return Ok(corners);
        }
        let (own, given) = (without_ones(&variable.extents_of(corners)), without_ones(extents));
        if own == given {
            return Ok(corners);
        }
        let (own, given) = (size_text(&own), size_text(&given));
        refuse(format!(
            "It has size {own}, but the right side gives size {given}. Correct the indices, or \
             define each element in a loop."
        ))
    }

    /// Its data, if it has any.
    fn observed(&self) -> Read<Option<Vec<Expr>>> {
        let Some(corners) = self.corners else { return Ok(None) };
        let variable = &self.reader.network.variables[self.variable];
        let places = variable.places(corners);
        let values: Vec<Expr> = places.iter().filter_map(|&it| variable.values[it]).collect();
        match values.len() {
            0 => Ok(None),
            count if count == places.len() => Ok(Some(values)),
            _ => refuse(
                "Only some of its elements are observed, which JAGS does not allow either. Give \
                 each element its own distribution, given the earlier ones.",
            ),
        }
    }

    fn set(&mut self, corners: Corners, values: &[Expr]) {
        let variable = &mut self.reader.network.variables[self.variable];
        for (place, &value) in variable.places(corners).into_iter().zip(values) {
            variable.values[place] = Some(value);
        }
    }

    fn assign(&mut self, value: &Value) -> Read<()> {
        let corners = self.fitted(value.extents())?;
        if self.observed() != Ok(None) {
            return refuse(
                "It is defined with `<-`, and is also in the data. Take it out of `data`, or \
                 make it NA there.",
            );
        }
        self.set(corners, value.items());
        Ok(())
    }

    fn stochastic(&mut self, call: &Call, truncation: Option<&Truncation>) -> Evaluated<()> {
        let name = call.name.as_str();
        let arguments = self.reader.evaluate_all(&call.arguments)?;
        if CONSTRAINTS.contains(&name) || name == "dpick" {
            if truncation.is_some() || call.labels.iter().any(|label| !label.is_empty()) {
                refuse(format!("`{name}()` takes no limits and no named arguments. Remove them."))?;
            }
            let done = if name == "dpick" {
                self.pick(&arguments)
            } else {
                self.constrain(name, &arguments)
            };
            return Ok(done?);
        }
        let form = self.reader.form(call, name, 0)?.ok_or_else(|| {
            flaw(format!(
                "JAGS has no distribution `{name}()`. See `?model_jags` for those that it has."
            ))
        })?;
        let limits = self.limits(truncation)?;
        let store = &mut self.reader.network.store;
        let distribution = distribution(store, name, &form, &arguments)?;
        let is_old_style = truncation.is_some_and(|it| it.is_old_style);
        if is_old_style && !store.is_known(distribution.parameters) {
            refuse(
                "`I(,)` with unknown parameters censors in BUGS, and JAGS refuses it. To truncate, \
                 write `T(,)`. To censor, observe `dinterval(value, limit)`.",
            )?;
        }
        let extents = vec![distribution.side; form.support.rank()];
        let law = law(store, self.reader.library, distribution, limits)?;
        let corners = self.fitted(&extents)?;
        match self.observed()? {
            Some(values) => self.observe(corners, &values, law)?,
            None => {
                let origin = (self.line, self.variable, corners);
                let elements =
                    self.reader.network.add_unknown(origin, law, extents.iter().product());
                self.set(corners, &elements);
            }
        }
        Ok(())
    }

    fn limits(&mut self, truncation: Option<&Truncation>) -> Evaluated<Limits> {
        let mut limits = [None, None];
        let terms = truncation.map_or([&None, &None], |it| [&it.least, &it.most]);
        for (k, term) in terms.into_iter().enumerate() {
            let Some(term) = term else { continue };
            limits[k] = Some(self.reader.evaluate(term)?.scalar("A limit")?);
        }
        Ok(finite(&self.reader.network.store, limits))
    }

    fn observe(&mut self, corners: Corners, values: &[Expr], law: Law) -> Read<()> {
        let network = &mut self.reader.network;
        let [least, most] = law.ends(&mut network.store).map(|end| network.store.value(end?));
        let is_count = law.support().is_discrete();
        for value in network.store.values(values).unwrap_or_default() {
            let wanted = match (least, most) {
                _ if !value.is_finite() => "finite".into(),
                _ if is_count && value.fract() != 0.0 => "a whole number".into(),
                (Some(least), _) if value < least => format!("at least {}", shown(least)),
                (_, Some(1.0)) if value == 2.0 => {
                    "at most 1, where a factor's codes are 1 and 2".into()
                }
                (_, Some(most)) if value > most => format!("at most {}", shown(most)),
                _ => continue,
            };
            let value = shown(value);
            return refuse(format!(
                "Its value is {value}, but under its distribution it must be {wanted}. Correct the \
                 data or the distribution."
            ));
        }
        let total: f64 = network.store.values(values).unwrap_or_default().iter().sum();
        if law.support() == Support::Simplex && (total - 1.0).abs() > 1e-6 {
            return refuse(format!("Its values add up to {total}, and not to 1. Rescale them."));
        }
        let (line, variable, values) = (self.line, self.variable, network.store.list(values));
        network.statements.push(Statement { line, variable, corners, values, law });
        Ok(())
    }

    fn constrain(&mut self, name: &str, arguments: &[Value]) -> Read<()> {
        let function = functions::call(&mut self.reader.network.store, name, arguments);
        let value = function.expect("each constraint is a function")?;
        let corners = self.fitted(value.extents())?;
        let variable = &self.reader.network.variables[self.variable];
        for (k, place) in variable.places(corners).into_iter().enumerate() {
            let network = &mut self.reader.network;
            let own = [place as u32; 2];
            let Some(datum) = network.variables[self.variable].values[place] else {
                self.set(own, &value.items()[k..=k]);
                continue;
            };
            let element = |all: &Value| Value::Scalar(all.items()[k % all.items().len()]);
            let parts: Vec<Value> = match value {
                Value::Scalar(_) => arguments.to_vec(),
                Value::Array(_) => arguments.iter().map(element).collect(),
            };
            let observed = network.store.value(datum).expect("data are numbers");
            let law = constraint(&mut network.store, name, &parts, observed)?;
            self.observe(own, &[datum], law)?;
            if name == "dinterval" {
                self.keep_in_order(own, arguments[1].items())?;
            }
        }
        Ok(())
    }

    /// JAGS takes cutpoints that are out of order for invalid, whichever interval is observed.
    fn keep_in_order(&mut self, corners: Corners, cutpoints: &[Expr]) -> Read<()> {
        let store = &mut self.reader.network.store;
        match store.values(cutpoints) {
            Some(values) if !values.is_sorted() => {
                refuse("Its limits are out of order. Sort them.")
            }
            None if cutpoints.len() > 1 => {
                let list = store.list(cutpoints);
                if !self.reader.ordered.insert(list) {
                    return Ok(());
                }
                self.observe(corners, &[Expr::ZERO], Law::Ascending(list))
            }
            _ => Ok(()),
        }
    }

    /// `dpick(p, a, b)` chooses by a state that has no name.
    fn pick(&mut self, arguments: &[Value]) -> Read<()> {
        let [Value::Scalar(chance), Value::Scalar(a), Value::Scalar(b)] = *arguments else {
            return refuse("`dpick()` takes three numbers: a chance, and the two values.");
        };
        let (corners, observed) = (self.fitted(&[])?, self.observed()?);
        let (network, options) = (&mut self.reader.network, [a, b]);
        let store = &mut network.store;
        let chances = [chance, store.map(Sub, &[Expr::ONE, chance])];
        // Either log is NaN if the chance is none.
        let logs = [0, 1].map(|k| {
            let parts =
                [store.map(Log, &[chances[k]]), store.map(XLogY, &[Expr::ZERO, chances[1 - k]])];
            store.map(Add, &parts)
        });
        if let Some(values) = observed {
            let log = |k: usize| {
                let is_it = store.map(Equal, &[values[0], options[k]]);
                store.map(Select, &[is_it, logs[k], Expr::IMPOSSIBLE])
            };
            let logs = [0, 1].map(log);
            let total = store.log_total(&logs);
            return self.observe(corners, &values, Law::Given(total));
        }
        let (logs, options) = (store.list(&logs), store.list(&options));
        let origin = (self.line, self.variable, corners);
        let state = network.add_unknown(origin, Law::Table(Table { first: 1.0, logs }), 1)[0];
        let value = network.store.pick(state, options);
        self.set(corners, &[value]);
        Ok(())
    }
}
