//! Reads a model's blocks, loops and relations.

use super::lexer::Token::{self, End, Name, Symbol};
use super::terms::Cursor;
use super::tree::{Call, Declaration, Item, Relation, Script, Source, Subset, Term, Truncation};
use crate::jags::fault::Read;

/// A term has one bit for each loop around it.
const MOST_LOOPS: usize = 20;

/// Each link with its inverse.
const LINKS: [(&str, &str); 4] =
    [("log", "exp"), ("logit", "ilogit"), ("probit", "phi"), ("cloglog", "icloglog")];

/// The word `model` and its braces may be left out.
pub fn parse(text: &[u8]) -> Read<Script> {
    let (mut cursor, mut script) = (Cursor::new(text)?, Script::default());
    while let (Name("var"), Name(_)) = (cursor.peek(0), cursor.peek(1)) {
        cursor.skip(1);
        declare(&mut cursor, &mut script.declarations)?;
    }
    if begins_block(&mut cursor, "data") {
        script.data = items(&mut cursor, Symbol("}"))?;
    }
    let has_braces = begins_block(&mut cursor, "model") || cursor.takes("{");
    script.model = items(&mut cursor, if has_braces { Symbol("}") } else { End })?;
    while cursor.takes(";") {}
    match cursor.peek(0) {
        End => Ok(Script { names: cursor.names, sites: cursor.sites, ..script }),
        Name("list") => Err(cursor.fault(
            "A list follows the model, as in WinBUGS. Give data as `data`, and starts as `init`.",
        )),
        _ => Err(cursor.unexpected("the end of the model")),
    }
}

/// A variable with any indices, such as `B[1, 2:3]`. Its names are the script's.
pub fn parse_monitor(text: &[u8]) -> Read<(Script, Subset)> {
    let mut cursor = Cursor::new(text)?;
    let subset = cursor.subset()?;
    if cursor.peek(0) != End {
        return Err(cursor.unexpected("the end of the name"));
    }
    Ok((Script { names: cursor.names, sites: cursor.sites, ..Script::default() }, subset))
}

fn begins_block(cursor: &mut Cursor, word: &str) -> bool {
    let begins = (cursor.peek(0), cursor.peek(1)) == (Name(word), Symbol("{"));
    cursor.skip(if begins { 2 } else { 0 });
    begins
}

fn declare(cursor: &mut Cursor, declarations: &mut Vec<Declaration>) -> Read<()> {
    loop {
        let (line, Subset { name, indices }) = (cursor.line(), cursor.subset()?);
        let extents = indices.into_iter().collect::<Option<Vec<Term>>>();
        let extents = extents.ok_or_else(|| cursor.fault("`var` needs every size. Add it."))?;
        declarations.push(Declaration { line, name, extents });
        if !cursor.takes(",") {
            cursor.takes(";");
            return Ok(());
        }
    }
}

/// Reads as far as `end`, and passes that.
fn items(cursor: &mut Cursor, end: Token) -> Read<Vec<Item>> {
    let mut items = Vec::new();
    loop {
        while cursor.takes(";") {}
        match cursor.peek(0) {
            next if next == end => {
                cursor.skip(1);
                return Ok(items);
            }
            End => return Err(cursor.unexpected("`}`")),
            _ => items.push(item(cursor)?),
        }
    }
}

fn item(cursor: &mut Cursor) -> Read<Item> {
    match (cursor.peek(0), cursor.peek(1)) {
        (Name("for"), Symbol("(")) => repetition(cursor),
        (Name(word @ ("if" | "while")), Symbol("(")) => Err(cursor.fault(format!(
            "JAGS has no `{word}`. Use `ifelse()`, or a loop that may run zero times."
        ))),
        (Name("model" | "const"), Name(_)) => Err(cursor.fault(
            "This is the header of classic BUGS. Begin with `model {`, and give the constants in \
             `data`.",
        )),
        (Name(_), _) => relation(cursor).map(Item::Relation),
        _ => Err(cursor.unexpected("a relation or a loop")),
    }
}

fn repetition(cursor: &mut Cursor) -> Read<Item> {
    if cursor.counters.len() == MOST_LOOPS {
        return Err(cursor.fault(format!("Loops nest over {MOST_LOOPS} deep. Use fewer.")));
    }
    let line = cursor.line();
    cursor.skip(2);
    let counter = cursor.word("the loop's counter")?;
    if cursor.peek(0) != Name("in") {
        return Err(cursor.unexpected("`in`"));
    }
    cursor.skip(1);
    let values = cursor.term()?;
    cursor.expect(")")?;
    cursor.counters.push(counter);
    let body = if cursor.takes("{") { items(cursor, Symbol("}"))? } else { vec![item(cursor)?] };
    cursor.counters.pop();
    Ok(Item::Loop { line, values, body })
}

fn relation(cursor: &mut Cursor) -> Read<Relation> {
    let line = cursor.line();
    let inverse = inverse_link(cursor)?;
    if matches!(cursor.peek(0), Name(word) if cursor.counters.contains(&word)) {
        return Err(cursor.fault("A loop's counter cannot be defined. Rename one of the two."));
    }
    let target = cursor.subset()?;
    if inverse.is_some() {
        cursor.expect(")")?;
    }
    let source = if cursor.takes("<-") || cursor.takes("=") {
        let value = cursor.term()?;
        Source::Value(match inverse {
            Some(name) => {
                let (site, labels) = (cursor.new_site(), vec![String::new()]);
                Term::Call(Call { site, name: name.into(), arguments: vec![value], labels })
            }
            None => value,
        })
    } else if !cursor.takes("~") {
        return Err(cursor.unexpected("`<-` or `~`"));
    } else if inverse.is_some() {
        return Err(cursor.fault("A link cannot stand before `~`. Give the linked value a node."));
    } else {
        law(cursor)?
    };
    Ok(Relation { line, target, source })
}

/// Passes a link and its opening bracket, if the relation has one.
fn inverse_link(cursor: &mut Cursor) -> Read<Option<&'static str>> {
    let (Name(word), Symbol("(")) = (cursor.peek(0), cursor.peek(1)) else { return Ok(None) };
    let Some(link) = LINKS.iter().find(|link| link.0 == word) else {
        return Err(cursor.fault(format!(
            "`{word}()` cannot stand on the left. The links are `log`, `logit`, `probit` and \
             `cloglog`."
        )));
    };
    cursor.skip(2);
    Ok(Some(link.1))
}

fn law(cursor: &mut Cursor) -> Read<Source> {
    // NIMBLE writes T(dnorm(0, 1), 0, ).
    if (cursor.peek(0), cursor.peek(1)) == (Name("T"), Symbol("(")) {
        cursor.skip(2);
        let call = cursor.call()?;
        cursor.expect(",")?;
        return Ok(Source::Law { call, truncation: Some(limits(cursor, false)?) });
    }
    let call = cursor.call()?;
    let truncation = match (cursor.peek(0), cursor.peek(1)) {
        (Name(word @ ("T" | "I")), Symbol("(")) => {
            cursor.skip(2);
            Some(limits(cursor, word == "I")?)
        }
        (Name("C"), Symbol("(")) => {
            return Err(cursor.fault(
                "`C(,)` is how OpenBUGS censors. Make the value NA, and observe \
                 `dinterval(value, limit)`.",
            ))
        }
        _ => None,
    };
    Ok(Source::Law { call, truncation })
}

fn limits(cursor: &mut Cursor, is_old_style: bool) -> Read<Truncation> {
    let least = cursor.optional_term()?;
    cursor.expect(",")?;
    let most = cursor.optional_term()?;
    cursor.expect(")")?;
    Ok(Truncation { least, most, is_old_style })
}

#[cfg(test)]
mod tests {
    use super::parse;
    use crate::jags::fault::Fault;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    const PIECES: &str = "model data var for in i x T I logit dnorm { } ( ) [ ] , ; ~ <- = : ^ - \
                          %*% < && 1 2.e 1e-3 . # /* */ \n \r %_%";

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 3000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn any_text_is_a_script_or_a_fault_on_one_of_its_lines(
            parts in prop::collection::vec((0..48usize, any::<u8>()), 0..40)
        ) {
            let pieces: Vec<&str> = PIECES.split(' ').collect();
            let bytes = |&(k, byte): &(usize, u8)| match pieces.get(k) {
                Some(piece) => format!("{piece} ").into_bytes(),
                None if byte < 32 => vec![byte.wrapping_mul(37)],
                None => b"x[i] <- ".to_vec(),
            };
            let text: Vec<u8> = parts.iter().flat_map(bytes).collect();
            let lines = 1 + text.iter().filter(|byte| b"\r\n".contains(byte)).count() as u32;
            if let Err(fault) = parse(&text) {
                let Fault::Flaw(flaw) = fault else { panic!("{fault:?}") };
                prop_assert!(flaw.line.is_some_and(|line| (1..=lines).contains(&line)));
            }
        }
    }
}
