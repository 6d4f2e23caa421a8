//! Which questions a unit supports. One that it lacks costs a feature, and is no line fault.

use std::collections::BTreeMap;

use leadscrew_protocol::Fields;

use crate::{Error, ErrorKind, Result};

/// So many identical failures in a row, each after a resync, are not caused by noise.
const ALIKE: usize = 3;

/// Turns an error of one of these `kinds` into `None`.
pub(super) fn ignoring<T>(outcome: Result<T>, kinds: &[ErrorKind]) -> Result<Option<T>> {
    match outcome {
        Err(error) if kinds.contains(&error.kind()) => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// `None` if the unit, or the trace that is being replayed, lacks what was asked.
pub(super) fn if_known<T>(answer: Result<T>) -> Result<Option<T>> {
    ignoring(answer, &[ErrorKind::Unsupported])
}

/// What is known of the questions that motion can do without.
#[derive(Default)]
pub(super) struct Support {
    /// Whether each is answered.
    questions: BTreeMap<String, bool>,
    /// The line faults of the latest exchange.
    faults: Vec<Error>,
}

/// A line or a driver that can ask questions which the unit may not support.
pub(super) trait Optional: Sized {
    fn support(&mut self) -> &mut Support;

    /// Asks something that motion can do without. `None` means that the unit refuses, ignores or
    /// mangles it, and it is not asked again. What has been answered once is never given up on.
    fn optional<T>(
        &mut self,
        question: &str,
        ask: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        if self.support().lacks(question) {
            return Ok(None);
        }
        let outcome = ask(self);
        self.support().learn(question, outcome)
    }
}

impl Support {
    pub fn begin_exchange(&mut self) {
        self.faults.clear();
    }

    /// Records the line fault, if any, of an attempt that began in step.
    pub fn note_attempt<T>(&mut self, outcome: Result<T>) -> Result<T> {
        self.faults.extend(outcome.as_ref().err().filter(|e| e.kind().is_line_fault()).cloned());
        outcome
    }

    /// Whether the latest exchange failed because of the unit.
    fn is_caused_by_unit(&self, error: &Error) -> bool {
        let is_alike = |fault: &Error| {
            fault == error || [fault.kind(), error.kind()] == [ErrorKind::NoReply; 2]
        };
        self.faults.len() >= ALIKE && self.faults.iter().all(is_alike)
    }

    /// Rewords an error that the unit caused, so that it blames `unit` and not the cable.
    pub fn end_exchange<T>(&mut self, unit: &str, outcome: Result<T>) -> Result<T> {
        match outcome {
            Err(error) if self.is_caused_by_unit(&error) => {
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
            kind.is_refusal() || kind == ErrorKind::Rejected || self.is_caused_by_unit(error)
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
    fn only_the_same_failure_each_time_is_blamed_on_the_unit() {
        let ask = |support: &mut Support, replies: &[&str]| {
            support.begin_exchange();
            let fail =
                |got| Err::<(), _>(ErrorKind::BadReply.error(format!("{got}; check the cable")));
            let last =
                replies.iter().map(|got| support.note_attempt(fail(got))).collect::<Vec<_>>();
            let outcome = support.end_exchange("unit", last[last.len() - 1].clone());
            support.learn("Q", outcome).map_err(|error| error.to_string())
        };
        let mut support = Support::default();
        assert_eq!(ask(&mut support, &["a", "b", "a"]), Err("a; check the cable".into()));
        assert_eq!(ask(&mut support, &["a", "a"]), Err("a; check the cable".into()));
        assert_eq!(ask(&mut support, &["a", "a", "a"]), Ok(None));
        support.note("Q", true);
        assert!(
            ask(&mut support, &["a", "a", "a"]).unwrap_err().starts_with("a; the unit answers")
        );
    }
}
