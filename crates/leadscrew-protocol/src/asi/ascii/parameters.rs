//! The field types of text commands.

use std::mem;

use super::words::unexpected;
use super::{Ascii, Bare, Letter, Param, Suffix};
use crate::declare::{Field, Kind, Wire};
use crate::{Error, Fields, Result, Value};

/// Something for each of several axes. As untyped fields, each axis is a field: `x=1.5`, `y?`.
#[derive(Debug, Clone, PartialEq)]
pub struct PerAxis<T>(pub Vec<(Letter, T)>);

/// Axes that are only named.
pub type Letters = PerAxis<Bare>;

/// A setting of several axes, each being set or asked for.
pub type Params<T> = PerAxis<Param<T>>;

impl Letters {
    /// Names these axes.
    pub fn of(letters: impl IntoIterator<Item = Letter>) -> Self {
        letters.into_iter().map(|letter| (letter, Bare)).collect()
    }
}

impl<T: Copy> Params<T> {
    /// Sets one axis.
    pub fn set(letter: Letter, value: T) -> Self {
        [(letter, Param::Set(value))].into()
    }

    /// Asks for these axes.
    pub fn ask(letters: impl IntoIterator<Item = Letter>) -> Self {
        letters.into_iter().map(|letter| (letter, Param::Ask)).collect()
    }

    /// The value given for an axis.
    pub fn value(&self, letter: Letter) -> Option<T> {
        self.0.iter().find(|(named, _)| *named == letter)?.1.value()
    }
}

impl<T> FromIterator<(Letter, T)> for PerAxis<T> {
    fn from_iter<I: IntoIterator<Item = (Letter, T)>>(pairs: I) -> Self {
        Self(pairs.into_iter().collect())
    }
}

impl<T, const N: usize> From<[(Letter, T); N]> for PerAxis<T> {
    fn from(pairs: [(Letter, T); N]) -> Self {
        Self(pairs.into())
    }
}

/// Takes out the fields that are named by a `wanted` letter. `x?` counts as `x=?`.
fn take_lettered(fields: &mut Fields, wanted: impl Fn(Letter) -> bool) -> Vec<(Letter, Value)> {
    let mut taken = Vec::new();
    for (name, value) in mem::take(fields) {
        match Letter::leading(&name).filter(|(letter, _)| wanted(*letter)) {
            Some((letter, "")) => taken.push((letter, value)),
            Some((letter, sign @ ("?" | "+" | "-"))) if value == "".into() => {
                taken.push((letter, sign.into()));
            }
            _ => fields.push(name, value),
        }
    }
    taken
}

/// Takes the field of one parameter, given by `name` or by its letter.
fn take_parameter(name: &str, letter: char, fields: &mut Fields) -> Result<Option<Value>> {
    let lettered = take_lettered(fields, |given| char::from(given) == letter);
    let mut values = lettered.into_iter().map(|(_, value)| value).chain(fields.remove(name));
    match (values.next(), values.next()) {
        (value, None) => Ok(value),
        _ => Err(Error::Invalid(format!("{letter} is given twice"))),
    }
}

/// Takes the word of one parameter out of `body`, and returns what follows its letter.
fn take_word(letter: char, body: &mut String) -> Option<String> {
    let mut words: Vec<&str> = body.split_ascii_whitespace().collect();
    let has_letter = |word: &&str| Letter::leading(word).is_some_and(|(l, _)| letter == l.into());
    let suffix = words.remove(words.iter().position(has_letter)?)[1..].to_owned();
    *body = words.join(" ");
    Some(suffix)
}

impl<T: Suffix> Field for PerAxis<T> {
    const KIND: Kind = Kind::List(&T::KIND);

    fn to_value(&self) -> Value {
        Value::Record(self.0.iter().map(|(letter, v)| (letter.name(), v.to_value())).collect())
    }

    /// Reads a record, or text such as `x,y` or `x=1,y?`.
    fn from_value(value: &Value) -> Result<Self> {
        let mut fields = match value {
            Value::Record(fields) => fields.clone(),
            list => Fields::parse(list.items(',').iter().map(Value::to_string)),
        };
        let mut axes: Vec<(Letter, T)> = Vec::new();
        for (letter, value) in take_lettered(&mut fields, |_| true) {
            if axes.iter().any(|(earlier, _)| *earlier == letter) {
                return Err(Error::Invalid(format!("{letter} is given twice")));
            }
            axes.push((letter, T::from_value(&value).map_err(|e| e.within(&letter.name()))?));
        }
        fields.is_empty().then_some(Self(axes)).ok_or_else(|| value.is_not("a list of axes"))
    }

    fn store(&self, _: &str, fields: &mut Fields) {
        fields.extend(self.0.iter().map(|(letter, value)| (letter.name(), value.to_value())));
    }

    fn load(name: &str, fields: &mut Fields) -> Result<Option<Self>> {
        let value = fields.remove(name).unwrap_or_else(|| {
            let lettered = take_lettered(fields, |_| true).into_iter();
            Value::Record(lettered.map(|(letter, value)| (letter.name(), value)).collect())
        });
        Self::from_value(&value).map(Some)
    }
}

impl<T: Suffix> Wire<Ascii> for PerAxis<T> {
    fn put(&self, body: &mut String) -> Result<()> {
        for (letter, value) in &self.0 {
            *body += &format!(" {letter}{}", value.write()?);
        }
        Ok(())
    }

    fn take(body: &mut String) -> Result<Self> {
        let read = |word| {
            let (letter, rest) =
                Letter::leading(word).ok_or_else(|| unexpected(word, "an axis"))?;
            Ok((letter, T::read(rest)?))
        };
        mem::take(body).split_ascii_whitespace().map(read).collect()
    }
}

/// The parameter with the letter `L`, which is no axis. By default it is left out.
///
/// As an untyped field it goes by its name or by its letter.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Slot<const L: char, T>(pub Option<Param<T>>);

impl<const L: char, T: Copy> Slot<L, T> {
    /// Asks for the parameter.
    pub const ASK: Self = Self(Some(Param::Ask));

    /// The value given.
    pub fn value(&self) -> Option<T> {
        self.0?.value()
    }
}

impl<const L: char, T> Default for Slot<L, T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<const L: char, T> From<T> for Slot<L, T> {
    fn from(value: T) -> Self {
        Self(Some(Param::Set(value)))
    }
}

impl<const L: char, T: Field> Field for Slot<L, T> {
    const KIND: Kind = Kind::Optional(&T::KIND);
    value_of_inner!();

    fn store(&self, name: &str, fields: &mut Fields) {
        self.0.store(name, fields);
    }

    fn load(name: &str, fields: &mut Fields) -> Result<Option<Self>> {
        let given = take_parameter(name, L, fields)?;
        given.map_or(Ok(Self(None)), |value| Self::from_value(&value)).map(Some)
    }
}

impl<const L: char, T: Field> Wire<Ascii> for Slot<L, T> {
    fn put(&self, body: &mut String) -> Result<()> {
        if let Some(param) = &self.0 {
            *body += &format!(" {L}{}", param.write()?);
        }
        Ok(())
    }

    fn take(body: &mut String) -> Result<Self> {
        take_word(L, body).map(|suffix| Param::read(&suffix)).transpose().map(Self)
    }
}

/// The fixed word that picks one form of a command: `L` alone, or with `ASKS`, `L?`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Key<const L: char, const ASKS: bool = false>;

impl<const L: char, const ASKS: bool> Key<L, ASKS> {
    const SUFFIX: &str = if ASKS { "?" } else { "" };
}

impl<const L: char, const ASKS: bool> Field for Key<L, ASKS> {
    const KIND: Kind = Kind::Plain(if ASKS { "?" } else { "no value" });

    fn to_value(&self) -> Value {
        if ASKS { "?".into() } else { Bare.to_value() }
    }

    fn from_value(value: &Value) -> Result<Self> {
        match ASKS {
            true => (*value == "?".into()).then_some(Self).ok_or_else(|| value.is_not("?")),
            false => Bare::from_value(value).map(|_| Self),
        }
    }

    fn load(name: &str, fields: &mut Fields) -> Result<Option<Self>> {
        take_parameter(name, L, fields)?.map(|value| Self::from_value(&value)).transpose()
    }
}

impl<const L: char, const ASKS: bool> Wire<Ascii> for Key<L, ASKS> {
    fn put(&self, body: &mut String) -> Result<()> {
        *body += &format!(" {L}{}", Self::SUFFIX);
        Ok(())
    }

    fn take(body: &mut String) -> Result<Self> {
        let found = take_word(L, body).filter(|suffix| suffix == Self::SUFFIX);
        found.map(|_| Self).ok_or_else(|| unexpected(body, &format!("{L}{}", Self::SUFFIX)))
    }
}

/// Text between double quotes.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Quoted(pub String);

impl Field for Quoted {
    const KIND: Kind = String::KIND;
    value_of_inner!();
}

impl Wire<Ascii> for Quoted {
    fn put(&self, body: &mut String) -> Result<()> {
        if self.0.contains('"') {
            return Err(self.to_value().is_not("free of double quotes"));
        }
        *body += &format!(" \"{}\"", self.0);
        Ok(())
    }

    fn take(body: &mut String) -> Result<Self> {
        let text = mem::take(body);
        let inner = text.trim().strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        inner.map(|inner| Self(inner.to_owned())).ok_or_else(|| unexpected(&text, "quoted text"))
    }
}

/// Parameters that are sent as they are, such as `X=1 Y?`. Every untyped field becomes one.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Verbatim(pub String);

impl Field for Verbatim {
    const KIND: Kind = Kind::Optional(&String::KIND);
    value_of_inner!();

    fn load(name: &str, fields: &mut Fields) -> Result<Option<Self>> {
        let words = mem::take(fields).into_iter().map(|(key, value)| {
            match String::from_value(&value).unwrap_or_default() {
                whole if key.eq_ignore_ascii_case(name) => whole,
                sign if matches!(&*sign, "" | "?" | "+" | "-") => key.to_ascii_uppercase() + &sign,
                value => format!("{}={value}", key.to_ascii_uppercase()),
            }
        });
        Ok(Some(Self(words.collect::<Vec<_>>().join(" "))))
    }
}

impl Wire<Ascii> for Verbatim {
    fn put(&self, body: &mut String) -> Result<()> {
        self.0.split(' ').filter(|word| !word.is_empty()).for_each(|w| *body += &format!(" {w}"));
        Ok(())
    }

    fn take(body: &mut String) -> Result<Self> {
        Ok(Self(mem::take(body)))
    }
}
