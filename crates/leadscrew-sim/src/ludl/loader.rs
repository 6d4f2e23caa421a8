//! The slide loader: which slide is where. Its arm is not modelled; a sequence just takes time.

use std::time::Duration;

use leadscrew_protocol::ludl::high::{ListEdit, LoaderCommand, LoaderStatus, Refusal, Shape, Slot};

const SEQUENCE: Duration = Duration::from_secs(4);

/// A slide is known by the slot that it started in.
fn number(slot: Slot) -> u16 {
    u16::from(slot.cassette) * 100 + u16::from(slot.slot)
}

fn slots_of(cassettes: &[u8]) -> impl Iterator<Item = Slot> {
    cassettes.iter().flat_map(|&cassette| (1..=25).map(move |slot| Slot { cassette, slot }))
}

#[derive(Default)]
pub(super) struct Loader {
    /// Each slide in a cassette, and its slot.
    stored: Vec<(u16, Slot)>,
    /// The slide on the stage, and the slot that it came from.
    on_stage: Option<(u16, Slot)>,
    cassettes: Vec<u8>,
    list: Vec<Slot>,
    position: usize,
    done: Duration,
    error: Option<Refusal>,
}

impl Loader {
    pub fn new() -> Self {
        let stored = slots_of(&[1, 2]).map(|slot| (number(slot), slot)).collect();
        Self { stored, cassettes: vec![1, 2], ..Self::default() }
    }

    pub fn power_up(&mut self) {
        *self = Self { stored: self.stored.clone(), on_stage: self.on_stage, ..Self::new() };
    }

    /// The slide on the stage; 0 if there is none.
    pub fn slide(&self) -> u16 {
        self.on_stage.map_or(0, |(slide, _)| slide)
    }

    pub fn is_busy(&self, now: Duration) -> bool {
        now < self.done
    }

    fn get(&mut self, slot: Slot) {
        match self.stored.iter().position(|(_, at)| *at == slot) {
            Some(index) if self.on_stage.is_none() => {
                self.on_stage = Some(self.stored.remove(index))
            }
            _ => self.error = Some(Refusal::SLIDE_ERROR),
        }
    }

    fn put(&mut self, slot: Slot) {
        let is_free = self.stored.iter().all(|(_, at)| *at != slot);
        match self.on_stage.take_if(|_| is_free) {
            Some((slide, _)) => self.stored.push((slide, slot)),
            None => self.error = Some(Refusal::SLIDE_ERROR),
        }
    }

    /// Puts the slide on the stage back in its slot, and returns the slide's place in the list.
    fn put_back(&mut self) -> Option<usize> {
        let (_, slot) = self.on_stage?;
        self.put(slot);
        Some(self.list.iter().position(|listed| *listed == slot)? + 1)
    }

    pub fn run(&mut self, command: LoaderCommand, now: Duration) -> Result<Vec<u8>, Refusal> {
        use LoaderCommand::*;
        let line = |values: String| Ok(Shape::Line.wrap(&values));
        let fitted = |slot: Slot| {
            self.cassettes.contains(&slot.cassette).then_some(slot).ok_or(Refusal::OUT_OF_RANGE)
        };
        let mut values = String::new();
        match command {
            ReadLoader(_) if self.is_busy(now) => return line(LoaderStatus::Busy.to_string()),
            ReadLoader(_) => {
                return line(
                    self.error.take().map_or(LoaderStatus::Idle, LoaderStatus::Failed).to_string(),
                );
            }
            ReadList(_) | NextSlide(_) if self.list.is_empty() => return Err(Refusal::NO_SLIDES),
            ReadList(_) => {
                let entry =
                    |(slot, n): (&Slot, u16)| Shape::Line.wrap(&format!("{n} {}", number(*slot)));
                return Ok(self.list.iter().zip(1..).flat_map(entry).collect());
            }
            ReadListPosition(_) => return line(self.position.max(1).to_string()),
            ReadCassettes(_) => {
                return line(self.cassettes.iter().map(|n| format!("{n} ")).collect());
            }
            InstallCassette(install) => {
                let wanted =
                    |n: &u8| i16::from(*n) == install.cassette || self.cassettes.contains(n);
                self.cassettes = (1..=2).filter(|n| install.cassette > 0 && wanted(n)).collect();
                return line(values);
            }
            SelectSlide(_) if self.list.len() >= 50 => return Err(Refusal::OUT_OF_RANGE),
            SelectSlide(select) => {
                self.list.push(fitted(select.0)?);
                return line(self.list.len().to_string());
            }
            EditList(list) => {
                match list.edit {
                    ListEdit::Clear => self.list.clear(),
                    ListEdit::AddAll => self.list = slots_of(&self.cassettes).collect(),
                    ListEdit::Rewind => {}
                    _ => return Err(Refusal::OUT_OF_RANGE),
                }
                self.position = 0;
                return line(values);
            }
            NextSlide(_) => {
                let next = *self.list.get(self.position).ok_or(Refusal::END_OF_LIST)?;
                self.put_back();
                self.get(next);
                self.position += 1;
                values = self.position.to_string();
            }
            UnloadSlide(_) => values = self.put_back().map(|n| n.to_string()).unwrap_or_default(),
            GetSlide(get) => self.get(fitted(get.0)?),
            PutSlide(put) => self.put(fitted(put.0)?),
            _ => {}
        }
        self.done = now + SEQUENCE;
        line(values)
    }
}
