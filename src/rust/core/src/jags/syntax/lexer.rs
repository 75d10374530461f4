//! Splits a model's bytes into tokens. Comments may be in any encoding that keeps ASCII as it is.

use crate::jags::fault::{flaw, Read};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Token<'a> {
    Number(f64),
    Name(&'a str),
    Symbol(&'static str),
    End,
}

impl Token<'_> {
    pub fn described(self) -> String {
        match self {
            Self::Number(value) => format!("the number {value}"),
            Self::Name(text) | Self::Symbol(text) => format!("`{text}`"),
            Self::End => "the end of the text".into(),
        }
    }
}

/// Each comes before those that it begins with.
const SYMBOLS: [&str; 27] = [
    "%*%", "<-", "<=", ">=", "==", "!=", "&&", "||", "**", "<", ">", "=", "~", "+", "-", "*", "/",
    "^", ":", ",", ";", "(", ")", "[", "]", "{", "}",
];

/// A byte-order mark, no-break spaces in UTF-8 and Latin-1, and what R2jags puts before `T(,)`.
const BLANKS: [&[u8]; 4] = [b"\xEF\xBB\xBF", b"\xC2\xA0", b"\xA0", b"%_%"];

/// R's spellings that JAGS lacks, with what to write.
const FOREIGN: [(&str, &str); 8] = [
    ("%%", "Write `a - b * trunc(a / b)`."),
    ("%/%", "Write `trunc(a / b)`."),
    ("%in%", "Write comparisons with `==`, joined by `||`."),
    ("!", "Write `x == 0`, or `1 - x`."),
    ("&", "Write `&&`."),
    ("|", "Write `||`."),
    ("$", "Give that part of the list or data frame as a variable of its own in `data`."),
    ("\"", "A model has no text. Use numbers."),
];

const LONGEST_NAME: usize = 200;

/// Each token with its line. The last is [`Token::End`].
pub fn tokens(text: &[u8]) -> Read<Vec<(Token<'_>, u32)>> {
    let (mut rest, mut line, mut tokens) = (text, 1, Vec::new());
    while !rest.is_empty() {
        let (token, length) = next(rest).map_err(|fault| fault.on_line(line))?;
        tokens.extend(token.map(|token| (token, line)));
        let ends_line =
            |&k: &usize| rest[k] == b'\n' || (rest[k] == b'\r' && rest.get(k + 1) != Some(&b'\n'));
        line += (0..length).filter(ends_line).count() as u32;
        rest = &rest[length..];
    }
    tokens.push((Token::End, tokens.last().map_or(1, |last| last.1)));
    Ok(tokens)
}

fn run_of(text: &[u8], belongs: impl Fn(u8) -> bool) -> usize {
    text.iter().take_while(|&&byte| belongs(byte)).count()
}

fn ascii(text: &[u8]) -> &str {
    std::str::from_utf8(text).expect("names and numbers are ASCII")
}

/// The token that the text begins with, unless that is blank, and its length.
fn next(text: &[u8]) -> Read<(Option<Token<'_>>, usize)> {
    // Files from DOS may end in a control character.
    if text[0].is_ascii_whitespace() || text[0] == 0x1A {
        return Ok((None, 1));
    }
    if let Some(blank) = BLANKS.iter().find(|blank| text.starts_with(blank)) {
        return Ok((None, blank.len()));
    }
    match text {
        [b'#', ..] => Ok((None, run_of(text, |byte| byte != b'\n' && byte != b'\r'))),
        [b'/', b'*', inside @ ..] => match inside.windows(2).position(|pair| pair == b"*/") {
            Some(end) => Ok((None, end + 4)),
            None => Err(flaw("A comment begins here with `/*`, and never ends. Add `*/`.")),
        },
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => number(text),
        [first, ..] if first.is_ascii_alphabetic() => {
            let length = run_of(text, |byte| byte.is_ascii_alphanumeric() || b"._".contains(&byte));
            if length > LONGEST_NAME {
                return Err(flaw(format!("A name has over {LONGEST_NAME} letters. Shorten it.")));
            }
            Ok((Some(Token::Name(ascii(&text[..length]))), length))
        }
        _ => symbol(text),
    }
}

fn number(text: &[u8]) -> Read<(Option<Token<'_>>, usize)> {
    let digits = |from: usize| from + run_of(&text[from..], |byte| byte.is_ascii_digit());
    let mut end = digits(0);
    if text.get(end) == Some(&b'.') {
        end = digits(end + 1);
    }
    match text[end..] {
        [b'e' | b'E', b'0'..=b'9', ..] => end = digits(end + 1),
        [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => end = digits(end + 2),
        _ => {}
    }
    let value = ascii(&text[..end]).parse().expect("these digits are a number");
    Ok((Some(Token::Number(value)), end))
}

fn symbol(text: &[u8]) -> Read<(Option<Token<'_>>, usize)> {
    if let Some(symbol) = SYMBOLS.iter().find(|symbol| text.starts_with(symbol.as_bytes())) {
        return Ok((Some(Token::Symbol(symbol)), symbol.len()));
    }
    Err(flaw(match FOREIGN.iter().find(|entry| text.starts_with(entry.0.as_bytes())) {
        Some((spelling, remedy)) => format!("JAGS has no `{spelling}`. {remedy}"),
        None if text[0].is_ascii_graphic() => {
            format!("The character `{}` has no meaning here. Remove it.", char::from(text[0]))
        }
        None => format!(
            "Outside a comment there is a character that is not ASCII text (byte 0x{:02X}), as a \
             dash or a tilde that was pasted from a document may be. Type it again.",
            text[0]
        ),
    }))
}
