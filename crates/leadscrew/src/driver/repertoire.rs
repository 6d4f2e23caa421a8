//! Telling a question that a unit does not answer from a bad line, so that it costs one feature.

use std::collections::BTreeMap;

use leadscrew_protocol::Fields;

use crate::{Error, ErrorKind, Result};

/// Noise does not spoil this many attempts alike, with the line back in step before each.
const ALIKE: usize = 3;

/// What is known of the questions that motion can do without.
#[derive(Default)]
pub(super) struct Repertoire {
    /// Whether each is answered.
    questions: BTreeMap<String, bool>,
    /// The line faults of the latest exchange.
    faults: Vec<Error>,
}

/// What asks a unit questions.
pub(super) trait Asks: Sized {
    fn repertoire(&mut self) -> &mut Repertoire;

    /// Asks something that motion can do without. `None` means that the unit refuses, ignores or
    /// mangles it, and it is not asked again. What has been answered once is never given up on.
    fn optional<T>(
        &mut self,
        question: &str,
        ask: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        if self.repertoire().lacks(question) {
            return Ok(None);
        }
        let outcome = ask(self);
        self.repertoire().learn(question, outcome)
    }
}

impl Repertoire {
    pub fn begin_exchange(&mut self) {
        self.faults.clear();
    }

    /// Passes on the outcome of an attempt that began in step.
    pub fn note_attempt<T>(&mut self, outcome: Result<T>) -> Result<T> {
        self.faults.extend(outcome.as_ref().err().filter(|e| e.kind().is_line_fault()).cloned());
        outcome
    }

    /// Whether the latest exchange failed because of the unit.
    fn is_units_doing(&self, error: &Error) -> bool {
        let is_alike = |fault: &Error| {
            fault == error || [fault.kind(), error.kind()] == [ErrorKind::NoReply; 2]
        };
        self.faults.len() >= ALIKE && self.faults.iter().all(is_alike)
    }

    /// Passes on the outcome of an exchange, with `unit` blamed in place of the cable if it is due.
    pub fn end_exchange<T>(&mut self, unit: &str, outcome: Result<T>) -> Result<T> {
        match outcome {
            Err(error) if self.is_units_doing(&error) => {
                let message = error.to_string();
                let symptom = message.split("; check").next().unwrap_or_default();
                let error = error.kind().error(format!(
                    "{symptom}; the {unit} answers other commands, so it lacks this one or the part \
                     that it is for"
                ));
                self.faults.fill(error.clone());
                Err(error)
            }
            other => other,
        }
    }

    pub fn lacks(&self, question: &str) -> bool {
        self.questions.get(question) == Some(&false)
    }

    pub fn has(&self, question: &str) -> bool {
        self.questions.get(question) == Some(&true)
    }

    pub fn note(&mut self, question: &str, is_answered: bool) {
        self.questions.insert(question.to_owned(), is_answered);
    }

    fn learn<T>(&mut self, question: &str, outcome: Result<T>) -> Result<Option<T>> {
        let is_lack = |error: &Error| {
            let kind = error.kind();
            kind.is_refusal() || kind == ErrorKind::Rejected || self.is_units_doing(error)
        };
        match outcome {
            Err(error) if self.has(question) || !is_lack(&error) => Err(error),
            outcome => {
                self.note(question, outcome.is_ok());
                Ok(outcome
                    .inspect_err(|error| log::debug!("doing without {question}: {error}"))
                    .ok())
            }
        }
    }

    /// Adds what the unit lacks, if anything, to what `info` shows.
    pub fn add_to(&self, mut details: Fields) -> Fields {
        let lacking = self.questions.keys().filter(|question| self.lacks(question));
        let lacking = Vec::from_iter(lacking.map(String::as_str)).join(", ");
        details.extend((!lacking.is_empty()).then_some(("unanswered", lacking)));
        details
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_same_failure_each_time_is_the_units_doing() {
        let ask = |repertoire: &mut Repertoire, replies: &[&str]| {
            repertoire.begin_exchange();
            let fail =
                |got| Err::<(), _>(ErrorKind::BadReply.error(format!("{got}; check the cable")));
            let last =
                replies.iter().map(|got| repertoire.note_attempt(fail(got))).collect::<Vec<_>>();
            let outcome = repertoire.end_exchange("unit", last[last.len() - 1].clone());
            repertoire.learn("Q", outcome).map_err(|error| error.to_string())
        };
        let mut repertoire = Repertoire::default();
        assert_eq!(ask(&mut repertoire, &["a", "b", "a"]), Err("a; check the cable".into()));
        assert_eq!(ask(&mut repertoire, &["a", "a"]), Err("a; check the cable".into()));
        assert_eq!(ask(&mut repertoire, &["a", "a", "a"]), Ok(None));
        repertoire.note("Q", true);
        assert!(
            ask(&mut repertoire, &["a", "a", "a"]).unwrap_err().starts_with("a; the unit answers")
        );
    }
}
