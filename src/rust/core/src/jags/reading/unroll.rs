//! Writes a block's loops out. The order of its relations is free, so each is first given its
//! elements, and then evaluated when another needs it.

use super::reader::{Evaluated, Pending, Reader, Stop};
use super::relations::define;
use crate::jags::expressions::Expressions;
use crate::jags::fault::{flaw, refuse, shown, Fault, Read};
use crate::jags::library::Library;
use crate::jags::network::Network;
use crate::jags::syntax::tree::{defines, Item, Relation, Script, Term};
use crate::jags::variable::{size_text, Corners, Variable};

/// A block may have one relation for so many of the network's nodes.
const NODES_PER_RELATION: usize = 4;

/// An array of data. NaN stands for a missing value.
pub struct Datum<'a> {
    pub name: &'a str,
    pub extents: Vec<usize>,
    pub values: &'a [f64],
}

/// A relation, for some values of the counters around it.
struct Instance<'a> {
    relation: &'a Relation,
    /// Its stretches of [`Unrolling::counters`] and [`Unrolling::ranges`].
    counters: std::ops::Range<u32>,
    ranges: std::ops::Range<u32>,
    corners: Option<Corners>,
}

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Waiting,
    Begun,
    Done,
}

struct Unrolling<'a> {
    reader: Reader<'a>,
    script: &'a Script,
    instances: Vec<Instance<'a>>,
    counters: Vec<f64>,
    /// The first and last of each index on the left, from zero.
    ranges: Vec<[u32; 2]>,
    /// For each variable without a size, the extents that its relations so far need.
    needs: Vec<Vec<usize>>,
}

/// The network of one of the script's blocks, with at most `limit` nodes.
pub fn unroll(
    script: &Script,
    block: &[Item],
    data: &[Datum],
    library: &dyn Library,
    limit: usize,
) -> Read<Network> {
    let named = |name: &String| Variable { name: name.clone(), ..Variable::default() };
    let (mut store, mut variables) =
        (Expressions::new(limit), script.names.iter().map(named).collect::<Vec<_>>());
    for datum in data.iter().filter(|datum| !datum.values.is_empty()) {
        let Some(variable) = variables.iter_mut().find(|it| it.name == datum.name) else {
            continue;
        };
        store.make_room(datum.values.len())?;
        let value = |&value: &f64| (!value.is_nan()).then(|| store.constant(value));
        variable.values = datum.values.iter().map(value).collect();
        variable.extents.clone_from(&datum.extents);
    }
    let needs = vec![Vec::new(); variables.len()];
    let network = Network { store, variables, statements: Vec::new(), owners: Vec::new() };
    let mut unrolling = Unrolling {
        reader: Reader::new(network, library, script.sites),
        script,
        instances: Vec::new(),
        counters: Vec::new(),
        ranges: Vec::new(),
        needs,
    };
    unrolling.declare(block)?;
    unrolling.list(block)?;
    unrolling.allot()?;
    unrolling.evaluate()?;
    Ok(unrolling.reader.network)
}

/// While only data may be read, nothing waits.
fn early<T>(result: Evaluated<T>, line: u32) -> Read<T> {
    result.map_err(|stop| match stop {
        Stop::Fault(fault) => fault.on_line(line),
        Stop::Waits(_) => unreachable!("no relation is pending"),
    })
}

impl<'a> Unrolling<'a> {
    fn shape(&mut self, name: usize, extents: Vec<usize>) -> Read<()> {
        let network = &mut self.reader.network;
        let size = extents.iter().fold(1, |size: usize, &extent| size.saturating_mul(extent));
        let label = network.variables[name].name.clone();
        network.store.make_room(size).map_err(|fault| fault.at_node(label))?;
        network.variables[name].shape(extents);
        self.reader.spend(size)
    }

    fn declare(&mut self, block: &[Item]) -> Read<()> {
        for declaration in &self.script.declarations {
            let (name, line) = (declaration.name, declaration.line);
            let is_sized = !self.reader.network.variables[name].extents.is_empty();
            if is_sized || declaration.extents.is_empty() || !defines(block, name) {
                continue;
            }
            let extent = |term| self.reader.whole_number(term, "A size").map(|it| it as usize);
            let extents = declaration.extents.iter().map(extent).collect::<Evaluated<Vec<usize>>>();
            let extents = early(extents, line)?;
            if extents.contains(&0) {
                return Err(flaw("A size in `var` is below 1. Correct it.").on_line(line));
            }
            self.shape(name, extents).map_err(|fault| fault.on_line(line))?;
        }
        Ok(())
    }

    fn list(&mut self, block: &'a [Item]) -> Read<()> {
        for item in block {
            match item {
                Item::Relation(relation) => early(self.add(relation), relation.line)?,
                Item::Loop { line, values, body } => {
                    for value in early(self.loop_values(values), *line)? {
                        self.reader.counters.push(value);
                        self.list(body)?;
                        self.reader.counters.pop();
                    }
                }
            }
        }
        Ok(())
    }

    fn loop_values(&mut self, term: &Term) -> Evaluated<Box<dyn Iterator<Item = f64>>> {
        if let Term::Range(ends) = term {
            let (first, count) = self.reader.range(ends)?;
            self.reader.spend(count.saturating_mul(NODES_PER_RELATION))?;
            return Ok(Box::new((0..count).map(move |k| first + k as f64)));
        }
        let value = self.reader.evaluate(term)?;
        let values = self.reader.network.store.values(value.items()).expect("only data are read");
        Ok(Box::new(values.into_iter()))
    }

    fn add(&mut self, relation: &'a Relation) -> Evaluated<()> {
        let most = self.reader.network.store.limit() / NODES_PER_RELATION;
        if self.instances.len() == most {
            refuse(format!("The model has over {most} nodes. Check its loops, or use less data."))?;
        }
        let (counters, ranges) = (self.counters.len() as u32, self.ranges.len() as u32);
        self.counters.extend(&self.reader.counters);
        if !relation.target.is_whole() {
            self.add_ranges(relation)?;
        }
        self.instances.push(Instance {
            relation,
            counters: counters..self.counters.len() as u32,
            ranges: ranges..self.ranges.len() as u32,
            corners: None,
        });
        Ok(())
    }

    fn add_ranges(&mut self, relation: &Relation) -> Evaluated<()> {
        let (name, indices) = (relation.target.name, &relation.target.indices);
        let label = &self.script.names[name];
        let is_sized = !self.reader.network.variables[name].extents.is_empty();
        let extents = is_sized.then(|| self.reader.extents(name, indices.len())).transpose()?;
        if self.needs[name].is_empty() {
            self.needs[name] = vec![1; indices.len()];
        } else if self.needs[name].len() != indices.len() {
            refuse(format!("`{label}` has another count of indices elsewhere. Use one count."))?;
        }
        for (k, index) in indices.iter().enumerate() {
            let (first, count) = match (index, &extents) {
                (Some(Term::Range(ends)), _) => self.reader.filled_range(ends)?,
                (Some(term), _) => (self.reader.whole_number(term, "An index on the left")?, 1),
                (None, Some(extents)) => (1.0, extents[k]),
                (None, None) => refuse(format!(
                    "An index of `{label}` is empty, but its size is not known. Write the range, \
                     such as `1:K`."
                ))?,
            };
            let last = first + count as f64 - 1.0;
            let most = extents.as_ref().map_or(self.reader.network.store.limit(), |all| all[k]);
            if first < 1.0 || last > most as f64 {
                let size =
                    extents.as_ref().map(|all| format!(", whose size is {},", size_text(all)));
                refuse(format!(
                    "Index {} of `{label}`{} is {}, but must be from 1 to {most}. Check the \
                     loop's bounds and the data's size.",
                    k + 1,
                    size.unwrap_or_default(),
                    shown(if first < 1.0 { first } else { last })
                ))?;
            }
            self.needs[name][k] = self.needs[name][k].max(last as usize);
            self.ranges.push([first as u32 - 1, last as u32 - 1]);
        }
        Ok(())
    }

    /// Gives each variable its size, and each element its relation.
    fn allot(&mut self) -> Read<()> {
        for (name, needs) in std::mem::take(&mut self.needs).into_iter().enumerate() {
            if !needs.is_empty() && self.reader.network.variables[name].extents.is_empty() {
                self.shape(name, needs)?;
            }
        }
        let mut pending = vec![Pending::Nothing; self.script.names.len()];
        for number in 0..self.instances.len() {
            let corners = self.corners(&self.instances[number])?;
            self.instances[number].corners = corners;
            let name = self.instances[number].relation.target.name;
            let variable = &self.reader.network.variables[name];
            if let (Pending::Nothing, Some(_)) = (&pending[name], corners) {
                pending[name] = Pending::Elements(vec![None; variable.values.len()]);
            }
            let earlier = match (&mut pending[name], corners) {
                (Pending::Elements(owners), Some(corners)) => {
                    let places = variable.places(corners);
                    places.into_iter().find_map(|place| owners[place].replace(number as u32))
                }
                (Pending::Whole(earlier), _) => Some(*earlier),
                (whole, _) => {
                    *whole = Pending::Whole(number as u32);
                    None
                }
            };
            if let Some(earlier) = earlier {
                return Err(self.redefined(number, earlier as usize));
            }
        }
        self.reader.pending = pending;
        Ok(())
    }

    fn corners(&self, instance: &Instance) -> Read<Option<Corners>> {
        let name = instance.relation.target.name;
        let ranges = &self.ranges[instance.ranges.start as usize..instance.ranges.end as usize];
        if ranges.is_empty() {
            let size = self.reader.network.variables[name].values.len() as u32;
            return Ok(size.checked_sub(1).map(|last| [0, last]));
        }
        let extents = early(self.reader.extents(name, ranges.len()), instance.relation.line)?;
        let place = |end: usize| {
            let pairs = ranges.iter().zip(&extents).rev();
            pairs.fold(0, |place, (range, &extent)| place * extent as u32 + range[end])
        };
        Ok(Some([place(0), place(1)]))
    }

    fn redefined(&self, number: usize, earlier: usize) -> Fault {
        let [own, other] = [number, earlier].map(|it| self.instances[it].relation);
        let cause = match std::mem::discriminant(&own.source)
            == std::mem::discriminant(&other.source)
        {
            _ if std::ptr::eq(own, other) => {
                "A loop defines it more than once. Index it by the loop's counter, or move it out."
                    .into()
            }
            true => format!("It is also defined on line {}. Remove one of the two.", other.line),
            false => format!(
                "It is also defined on line {}. To transform data, as BUGS allows, put the `<-` \
                 in a `data` block.",
                other.line
            ),
        };
        self.blame(number, flaw(cause))
    }

    fn label(&self, number: usize) -> String {
        let Instance { relation, corners, .. } = self.instances[number];
        self.reader.network.variables[relation.target.name].label(corners.unwrap_or_default())
    }

    fn blame(&self, number: usize, fault: Fault) -> Fault {
        fault.on_line(self.instances[number].relation.line).at_node(self.label(number))
    }

    /// A chain of relations can be as long as a loop, so this keeps its own stack.
    fn evaluate(&mut self) -> Read<()> {
        let mut progress = vec![Progress::Waiting; self.instances.len()];
        let mut waiting: Vec<u32> = (0..self.instances.len() as u32).rev().collect();
        while let Some(number) = waiting.last().map(|&number| number as usize) {
            if progress[number] == Progress::Done {
                waiting.pop();
                continue;
            }
            progress[number] = Progress::Begun;
            match self.define(number) {
                Ok(()) => progress[number] = Progress::Done,
                Err(Stop::Fault(fault)) => return Err(self.blame(number, fault)),
                Err(Stop::Waits(wanted)) => {
                    if let Some(&other) =
                        wanted.iter().find(|&&it| progress[it as usize] == Progress::Begun)
                    {
                        return Err(self.circle(number, other as usize));
                    }
                    waiting.extend(wanted.into_iter().rev());
                }
            }
        }
        Ok(())
    }

    fn circle(&self, number: usize, other: usize) -> Fault {
        let through = if other == number {
            String::new()
        } else {
            format!(", through `{}`", self.label(other))
        };
        let cause = format!("It depends on itself{through}. Break the circle, as with a new name.");
        self.blame(number, flaw(cause))
    }

    fn define(&mut self, number: usize) -> Evaluated<()> {
        let Instance { relation, ref counters, corners, .. } = self.instances[number];
        let (reader, name) = (&mut self.reader, relation.target.name);
        reader.counters.clear();
        reader.counters.extend(&self.counters[counters.start as usize..counters.end as usize]);
        reader.network.store.make_room(0)?;
        define(reader, relation, corners)?;
        match (&mut reader.pending[name], corners) {
            (Pending::Elements(owners), Some(corners)) => {
                let places = reader.network.variables[name].places(corners);
                places.into_iter().for_each(|place| owners[place] = None);
            }
            (whole, _) => *whole = Pending::Nothing,
        }
        Ok(())
    }
}
