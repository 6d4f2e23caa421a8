//! The `,option=value` tail of an address or a simulator's name.

use std::cell::RefCell;
use std::collections::BTreeSet;

use crate::declare::Field;
use crate::{Error, Result, text};

/// Options that several layers read. It remembers which names were asked for, so that
/// [`finish`](Self::finish) can refuse a misspelt one.
#[derive(Debug, Clone, Default)]
pub struct Options {
    given: Vec<(String, String)>,
    asked: RefCell<BTreeSet<String>>,
}

impl Options {
    /// Splits `head,name=value,...` into its head and its options. A bare name means `name=on`.
    pub fn split(text: &str) -> (&str, Self) {
        let (head, tail) = text.split_once(',').unwrap_or((text, ""));
        let pairs = tail.split(',').filter(|pair| !pair.trim().is_empty()).map(|pair| {
            let (name, value) = pair.split_once('=').unwrap_or((pair, "on"));
            (name.trim().to_ascii_lowercase(), value.trim().to_owned())
        });
        (head.trim(), Self { given: pairs.collect(), asked: RefCell::default() })
    }

    /// Gives `name` a value unless the user did.
    pub fn set_default(&mut self, name: &str, value: &str) {
        self.asked.get_mut().insert(name.to_owned());
        let general = name.split('.').next().unwrap_or(name);
        if !self.given.iter().any(|(given, _)| given == name || given == general) {
            self.given.push((name.to_owned(), value.to_owned()));
        }
    }

    /// Every value given for `name`.
    pub fn all(&self, name: &str) -> Vec<&str> {
        self.asked.borrow_mut().insert(name.to_owned());
        self.given.iter().filter(|(key, _)| key == name).map(|(_, value)| &**value).collect()
    }

    /// The value of `name`: a number, a switch or text.
    pub fn get<T: Field>(&self, name: &str) -> Result<Option<T>> {
        match self.all(name)[..] {
            [] => Ok(None),
            [value] => T::from_value(&value.into()).map(Some).map_err(|error| error.within(name)),
            _ => Err(Error::Invalid(format!("{name}= is given twice; keep one"))),
        }
    }

    /// The value of `name.AXIS`, or else of `name`.
    pub fn for_axis<T: Field>(&self, name: &str, axis: &str) -> Result<Option<T>> {
        let general = self.get(name)?;
        Ok(self.get(&format!("{name}.{}", axis.to_ascii_lowercase()))?.or(general))
    }

    /// The value of `name`, which must be one of `choices`.
    pub fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
        let Some(given) = self.get::<String>(name)? else { return Ok(None) };
        match choices.iter().find(|(word, _)| word.eq_ignore_ascii_case(&given)) {
            Some((_, choice)) => Ok(Some(*choice)),
            None => Err(Error::Invalid(text::unknown(name, &given, choices.iter().map(|c| c.0)))),
        }
    }

    /// Refuses any option that nobody asked for.
    pub fn finish(&self) -> Result<()> {
        self.refuse_unasked(|name| name)
    }

    /// Like [`finish`](Self::finish) before the axes are known: `step.x` passes if `step` does.
    pub fn finish_for_any_axis(&self) -> Result<()> {
        self.refuse_unasked(|name| name.split('.').next().unwrap_or(name))
    }

    fn refuse_unasked(&self, stem: fn(&str) -> &str) -> Result<()> {
        let asked = self.asked.borrow();
        match self
            .given
            .iter()
            .find(|(name, _)| !asked.contains(name) && !asked.contains(stem(name)))
        {
            Some((name, _)) => Err(Error::Invalid(text::unknown("option", name, asked.iter()))),
            None => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_misspelt_option_is_refused() {
        let (head, options) = Options::split("COM3, Baud=9600,stpe=1um");
        assert_eq!((head, options.get("baud")), ("COM3", Ok(Some(9600_u32))));
        assert_eq!(options.get::<String>("step"), Ok(None));
        assert!(options.finish().unwrap_err().to_string().contains("did you mean `step`?"));
    }

    #[test]
    fn the_user_overrides_defaults_and_an_axis_overrides_the_rest() {
        let (_, mut options) = Options::split("p,step=1,step.z=2");
        options.set_default("step.y", "9");
        let step = |axis| options.for_axis::<u8>("step", axis).unwrap();
        assert_eq!([step("x"), step("y"), step("Z")], [Some(1), Some(1), Some(2)]);
        assert_eq!(options.finish(), Ok(()));
    }

    #[test]
    fn an_option_given_twice_is_refused() {
        assert!(Options::split("p,baud=1,baud=2").1.get::<u32>("baud").is_err());
    }
}
