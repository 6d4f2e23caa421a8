//! Lists of terms such as `X`, `X10`, `X=5` and `X+`, with or without blanks between them.

use std::fmt;
use std::ops::Deref;

use super::words::{not_a, put_word, spelled};
use super::{Axis, Cell, Point, Words, as_typed};
use crate::declare::{Field, Kind, Wire};
use crate::{Error, Fields, Result, Value};

/// Where a move goes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Target {
    /// To, or by, this many counts.
    Counts(Axis, i32),
    /// To, or by, what this point holds.
    Stored(Point),
}

impl From<(Axis, i32)> for Target {
    fn from((axis, counts): (Axis, i32)) -> Self {
        Self::Counts(axis, counts)
    }
}

/// One part of a `SERVO` line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ServoTerm {
    /// Reads the error at which the servo acts.
    Read(Axis),
    /// Sets that error, in encoder counts.
    Distance(Axis, i32),
    /// Switches the servo on or off.
    Switch(Axis, bool),
}

mod syntax {
    /// A letter, perhaps a number, and what follows them.
    #[derive(Debug, Clone, Copy, PartialEq, Eq)]
    pub struct Term(pub char, pub Option<u8>, pub Tail);

    #[derive(Debug, Clone, Copy, PartialEq, Eq)]
    pub enum Tail {
        Bare,
        Set(i32),
        Switch(bool),
    }

    /// A type that is written as one term.
    pub trait Item: Copy + PartialEq {
        const FORM: &'static str;

        fn to_term(self) -> Term;
        fn from_term(term: Term) -> Option<Self>;
    }
}
use syntax::Tail::{Bare, Set, Switch};
use syntax::{Item, Term};

/// Gives types their terms. Each pair is both a pattern and an expression, so it reads both ways.
macro_rules! items {
    ($($type:ty, $form:literal { $([$($item:tt)+] = [$($term:tt)+] $(if $allowed:expr)?;)+ })+) => {$(
        impl Item for $type {
            const FORM: &'static str = $form;

            fn to_term(self) -> Term {
                #[allow(unreachable_patterns)]
                match self {
                    $($($item)+ => Term($($term)+),)+
                    // A value with no term gets one that cannot be read back, so `put` refuses it.
                    _ => Term('?', None, Bare),
                }
            }

            fn from_term(term: Term) -> Option<Self> {
                match term {
                    $(Term($($term)+) $(if $allowed)? => Some($($item)+),)+
                    _ => None,
                }
            }
        }
    )+};
}

fn is_point(letter: char, number: u8) -> bool {
    number <= 99 && !matches!(letter, 'I' | 'O')
}

items! {
    Axis, "letters such as X Y" { [Axis(a)] = [a, None, Bare]; }
    Point, "points 0 to 99, such as X10" {
        [Point { axis: Axis(a), number: n }] = [a, Some(n), Bare] if is_point(a, n);
    }
    (Axis, i32), "whole numbers such as X=100" { [(Axis(a), v)] = [a, None, Set(v)]; }
    (Axis, bool), "switches such as X+ Y-" { [(Axis(a), on)] = [a, None, Switch(on)]; }
    Target, "whole numbers such as X=100, or points such as X10" {
        [Target::Counts(Axis(a), v)] = [a, None, Set(v)];
        [Target::Stored(Point { axis: Axis(a), number: n })] = [a, Some(n), Bare] if is_point(a, n);
    }
    ServoTerm, "X to read, X=2 to set, or X+ and X- to switch" {
        [ServoTerm::Read(Axis(a))] = [a, None, Bare];
        [ServoTerm::Distance(Axis(a), v)] = [a, None, Set(v)];
        [ServoTerm::Switch(Axis(a), on)] = [a, None, Switch(on)];
    }
    Cell, "points such as X10, or ports I, O, I0 to I15 and O0 to O15" {
        [Cell::Point(Point { axis: Axis(a), number: n })] = [a, Some(n), Bare] if is_point(a, n);
        [Cell::Inputs] = ['I', None, Bare];
        [Cell::Input(n)] = ['I', Some(n), Bare] if n < 16;
        [Cell::Outputs] = ['O', None, Bare];
        [Cell::Output(n)] = ['O', Some(n), Bare] if n < 16;
    }
    (Cell, i32), "points such as X10=500, O=0 to 65535, or O0 to O15 =0 or 1" {
        [(Cell::Point(Point { axis: Axis(a), number: n }), v)] = [a, Some(n), Set(v)] if is_point(a, n);
        [(Cell::Outputs, v)] = ['O', None, Set(v)] if (0..=65535).contains(&v);
        [(Cell::Output(n), v)] = ['O', Some(n), Set(v)] if n < 16 && matches!(v, 0 | 1);
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.0, self.1.map(|n| n.to_string()).unwrap_or_default())?;
        match self.2 {
            Bare => Ok(()),
            Set(value) => write!(f, "={value}"),
            Switch(on) => f.write_str(if on { "+" } else { "-" }),
        }
    }
}

impl Term {
    /// Reads the term that `text` starts with, and returns the rest. A lone `?` counts as a motor,
    /// as it does on hardware.
    fn read(text: &str) -> Option<(Self, &str)> {
        let digits_end =
            |text: &str| text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len());
        let letter = text.chars().next().filter(|&c| c.is_ascii_alphabetic() || c == '?')?;
        let (letter, rest) = (letter.to_ascii_uppercase(), &text[1..]);
        // The manual prints `READ I 0`. Elsewhere a blank there is more likely a forgotten `=`.
        let rest = if matches!(letter, 'I' | 'O') { rest.trim_start() } else { rest };
        let (digits, rest) = rest.split_at(digits_end(rest));
        let number = if digits.is_empty() { None } else { Some(digits.parse().ok()?) };
        let rest = rest.trim_start();
        let (tail, rest) = match rest.chars().next() {
            Some(sign @ ('+' | '-')) => (Switch(sign == '+'), &rest[1..]),
            Some('=') => {
                let rest = rest[1..].trim_start();
                let sign = usize::from(rest.starts_with(['+', '-']));
                let (value, rest) = rest.split_at(sign + digits_end(&rest[sign..]));
                (Set(value.parse().ok()?), rest)
            }
            _ => (Bare, rest),
        };
        Some((Self(letter, number, tail), rest))
    }
}

/// One term or more. Collect it from an iterator, or make it from an array.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Each<T>(pub Vec<T>);

impl<T> Deref for Each<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T, U: Into<T>> FromIterator<U> for Each<T> {
    fn from_iter<I: IntoIterator<Item = U>>(items: I) -> Self {
        Self(items.into_iter().map(Into::into).collect())
    }
}

impl<T, U: Into<T>, const N: usize> From<[U; N]> for Each<T> {
    fn from(items: [U; N]) -> Self {
        items.into_iter().collect()
    }
}

impl<T: Item> Wire<Words> for Each<T> {
    fn put(&self, body: &mut String) -> Result<()> {
        if self.is_empty() || self.iter().any(|&item| T::from_term(item.to_term()) != Some(item)) {
            return Err(Error::Invalid(format!("takes {}", T::FORM)));
        }
        let terms = self.iter().map(|item| item.to_term());
        // Bare letters need no blanks, which shortens the readback after each move.
        let letters = terms.clone().all(|term| matches!(term, Term(_, None, Bare)));
        let words: Vec<_> = terms.map(|term| term.to_string()).collect();
        put_word(body, words.join(if letters { "" } else { " " }))
    }

    fn take(body: &mut String) -> Result<Self> {
        let text = std::mem::take(body).replace(',', " ");
        let (mut rest, mut items) = (text.trim(), Vec::new());
        while items.is_empty() || !rest.is_empty() {
            let item = Term::read(rest).and_then(|(term, rest)| Some((T::from_term(term)?, rest)));
            let (item, after) =
                item.ok_or_else(|| not_a(&format!("a list of {}", T::FORM), &text))?;
            items.push(item);
            rest = after.trim_start();
        }
        Ok(Self(items))
    }
}

/// Untyped, a term with a value is a field of its own, and the bare ones are a list.
impl<T: Item> Field for Each<T> {
    const KIND: Kind = Kind::Plain(T::FORM);

    fn to_value(&self) -> Value {
        let mut fields = Fields::new();
        self.store("ids", &mut fields);
        Value::Record(fields)
    }

    fn from_value(value: &Value) -> Result<Self> {
        spelled(value)
    }

    fn store(&self, name: &str, fields: &mut Fields) {
        let mut bare = Vec::new();
        for Term(letter, number, tail) in self.iter().map(|item| item.to_term()) {
            let id = Term(letter, number, Bare).to_string().to_lowercase();
            match tail {
                Bare => bare.push(id.into()),
                Set(value) => fields.push(id, i64::from(value)),
                Switch(on) => fields.push(id, on),
            }
        }
        if !bare.is_empty() {
            fields.push(name, Value::List(bare));
        }
    }

    fn load(name: &str, fields: &mut Fields) -> Result<Option<Self>> {
        let term = |(key, value): (String, Value)| match value.as_bool() {
            _ if key.eq_ignore_ascii_case(name) => {
                value.items(',').iter().map(|item| format!("{item} ")).collect()
            }
            Ok(on) if value.as_int().is_err() => key + if on { "+" } else { "-" },
            _ => as_typed(&key, &value),
        };
        let terms: Vec<String> = std::mem::take(fields).into_iter().map(term).collect();
        spelled(&terms.join(" ").into()).map(Some)
    }
}
