//! The fields of a SET message as settings. Each is read, changed and written back with the rest.

use leadscrew_protocol::declare::{Field, FieldSpec, Kind};
use leadscrew_protocol::{Fields, Value};

use crate::driver::apt::channel::{Row, from_wire, long, to_wire};
use crate::driver::apt::motor::{self, Level};
use crate::driver::apt::{Channel, List};
use crate::driver::settings::{Measure, Role};
use crate::{ErrorKind, Result};

type Name = &'static str;
type Words = &'static [&'static str];

pub struct Block<'l, 'a> {
    list: &'l mut List<'a>,
    row: Row,
    role: Role,
    hazard: Option<&'static str>,
}

impl<'l, 'a> Block<'l, 'a> {
    pub fn new(list: &'l mut List<'a>, row: Row) -> Self {
        Self { list, row, role: Role::Parameter, hazard: None }
    }

    pub fn role(self, role: Role) -> Self {
        Self { role, ..self }
    }

    pub fn hazard(self, what_it_ruins: &'static str) -> Self {
        Self { hazard: Some(what_it_ruins), ..self }
    }

    /// Adds a field as it is on the wire.
    pub fn whole(&mut self, name: &str, field: Name, summary: &str) -> &mut Self {
        let (show, wire) = (|wire| (wire as i64).into(), |value: &Value, _| Ok(value.as_float()?));
        self.add((name, field, summary), Measure::Whole, 0.0, show, wire)
    }

    /// Adds a field that is a real number in `unit`, or in some units a whole one.
    pub fn real(&mut self, name: &str, field: Name, summary: &str, unit: Name) -> &mut Self {
        let wire = |value: &Value, _| Ok(value.as_float()?);
        self.add((name, field, summary), Measure::Number(unit), 0.0, Value::Float, wire)
    }

    pub fn brightness(&mut self) -> &mut Self {
        self.whole("brightness", "intensity", "The display's brightness")
    }

    /// The fields `p`, `i` and `d`, as hundredths of `full_scale`.
    pub fn gains(&mut self, full_scale: f64) {
        for (name, field) in [("gain_p", "p"), ("gain_i", "i"), ("gain_d", "d")] {
            self.scaled(name, field, "A gain, from 0 to 100", "", full_scale / 100.0);
        }
    }

    /// Adds a field of which `scale` make one `unit`.
    pub fn scaled(
        &mut self,
        name: &str,
        field: Name,
        summary: &str,
        unit: Name,
        scale: f64,
    ) -> &mut Self {
        let (low, high) = match self.spec(field) {
            Some(FieldSpec { range: Some(range), .. }) => *range,
            Some(spec) if spec.kind == i16::KIND => (i16::MIN.into(), i16::MAX.into()),
            Some(spec) if spec.kind == u16::KIND => (0.0, u16::MAX.into()),
            _ => (0.0, u32::MAX.into()),
        };
        let show = move |wire| from_wire(wire, scale).into();
        let wire = move |value: &Value, _| {
            let span = low / scale..=high / scale + 1e-9;
            Ok(to_wire::<i64>(value.as_float()?, span, scale, unit)? as f64)
        };
        self.add((name, field, summary), Measure::Number(unit), 1.0 / scale, show, wire)
    }

    /// Adds a field in the axis's counts.
    pub fn distance(&mut self, name: &str, field: Name, summary: &str) -> &mut Self {
        self.on_axis((name, field, summary), Measure::Distance, Some(1.0), i32::MIN)
    }

    pub fn speed(&mut self, name: &str, field: Name, summary: &str) -> &mut Self {
        let factor = self.factors().map(|factors| factors.0);
        self.on_axis((name, field, summary), Measure::Speed, factor, 1)
    }

    pub fn acceleration(&mut self, name: &str, field: Name, summary: &str) -> &mut Self {
        let factor = self.factors().map(|factors| factors.1);
        self.on_axis((name, field, summary), Measure::Acceleration, factor, 1)
    }

    /// Adds a field that is a choice, with a word for each of its codes in order.
    pub fn choice(&mut self, name: &str, field: Name, summary: &str, words: Words) -> &mut Self {
        let codes: Vec<_> = match self.spec(field).map(|spec| spec.kind) {
            Some(Kind::Choice(codes)) => codes.iter().map(|(_, code)| *code).collect(),
            _ => Vec::new(),
        };
        // That bit is a flag on top of some choices.
        self.among((name, field, summary), words, &codes, !0x80)
    }

    /// Adds a choice among `codes`. Bits of the field that none of them has are kept.
    pub fn coded(
        &mut self,
        name: &str,
        field: Name,
        summary: &str,
        words: Words,
        codes: &[i64],
    ) -> &mut Self {
        let mask = codes.iter().fold(0, |mask, code| mask | code);
        self.among((name, field, summary), words, codes, mask)
    }

    fn among(
        &mut self,
        about: (&str, Name, &str),
        words: Words,
        codes: &[i64],
        mask: i64,
    ) -> &mut Self {
        debug_assert!(words.len() == codes.len(), "{}", about.0);
        let (shown, sent) = (codes.to_vec(), codes.to_vec());
        let show = move |wire: f64| {
            let word = words.iter().zip(&shown).find(|(_, code)| **code == wire as i64 & mask);
            word.map_or(wire.to_string(), |(word, _)| word.to_string()).into()
        };
        let wire = move |word: &Value, old: f64| {
            let found = words.iter().zip(&sent).find(|(own, _)| **own == word.to_string());
            let unknown = || ErrorKind::Invalid.error(format!("`{word}` is not one of its values"));
            Ok((old as i64 & !mask | found.ok_or_else(unknown)?.1) as f64)
        };
        self.add(about, Measure::Choice(words), 0.0, show, wire)
    }

    /// Adds a switch, with the codes for off and on. Other bits of the field are kept.
    pub fn switch(&mut self, name: &str, field: Name, summary: &str, codes: [i64; 2]) -> &mut Self {
        let mask = codes[0] | codes[1];
        let show = move |wire: f64| (wire as i64 & mask == codes[1]).into();
        let wire = move |on: &Value, old: f64| {
            Ok((old as i64 & !mask | codes[usize::from(on.as_bool()?)]) as f64)
        };
        self.add((name, field, summary), Measure::Switch, 0.0, show, wire)
    }

    /// Adds a K-Cube's two trigger ports, with a word for each of their modes in order.
    pub fn ports(&mut self, modes: Words) -> &mut Self {
        self.choice("trigger1_mode", "mode1", "What the trigger port does", modes)
            .choice("trigger2_mode", "mode2", "What the trigger port does", modes)
            .polarities()
    }

    pub fn polarities(&mut self) -> &mut Self {
        let (summary, levels) = ("The trigger port's active level", &["high", "low"]);
        self.choice("trigger1_polarity", "polarity1", summary, levels);
        self.choice("trigger2_polarity", "polarity2", summary, levels)
    }

    fn spec(&self, field: &str) -> Option<&'static FieldSpec> {
        self.row.fields.iter().find(|spec| spec.name == field)
    }

    fn factors(&self) -> Option<(f64, f64)> {
        self.list.channel.memory.motor.factors().ok()
    }

    /// `factor` is what one count, or one count a second, is on the wire, if that is known.
    fn on_axis(
        &mut self,
        about: (&str, Name, &str),
        measure: fn(usize) -> Measure,
        factor: Option<f64>,
        lowest: i32,
    ) -> &mut Self {
        let Some(factor) = factor else { return self };
        let wire = move |value: &Value, _| Ok(long(value.as_float()? * factor, lowest)?.into());
        let show = move |wire: f64| (wire / factor).into();
        self.add(about, measure(self.list.index), factor.recip(), show, wire)
    }

    /// `show` turns the field into the setting's value, and `wire` makes a new field from a value
    /// and the old field. `grain` is what 1 on the wire comes to, where a value is rounded to that.
    fn add(
        &mut self,
        (name, field, summary): (&str, Name, &str),
        measure: Measure,
        grain: f64,
        show: impl Fn(f64) -> Value + Send + Sync + 'static,
        wire: impl Fn(&Value, f64) -> Result<f64> + Send + Sync + 'static,
    ) -> &mut Self {
        debug_assert!(self.spec(field).is_some(), "{} has no {field}", self.row.name);
        let (row, index) = (self.row, self.list.index);
        if !self.list.channel.knows(row) {
            return self;
        }
        let read = move |chan: &mut Channel| -> Result<f64> {
            let coming = motor::coming(chan, row)?.remove(field);
            Ok(coming.map_or_else(|| chan.field(row, field), Ok)?.as_float()?)
        };
        let entry = self.list.reading(name, summary, measure, move |chan| read(chan).map(&show));
        let entry = match measure.on_axis() {
            Some(_) => entry.slack(grain.max(1.0)).resolution(grain),
            None => entry.slack(grain),
        };
        let entry = entry.role(self.role).set(move |unit, value| {
            let chan = &mut unit.channel(index);
            let new = Fields::new().with(field, wire(value, read(chan)?)?);
            // The stage's parameters would otherwise replace this at the next motion.
            let is_switch = ["cw_hard", "ccw_hard"].contains(&field);
            motor::configure(chan, if is_switch { Level::Complete } else { Level::Configured })?;
            let set = chan.changed(row, new)?;
            chan.line.send(&set).map(drop)
        });
        self.hazard.map(|hazard| entry.hazard(hazard));
        self
    }
}
