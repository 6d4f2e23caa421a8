//! Recording and running sequences.

use std::collections::BTreeMap;
use std::ops::Range;
use std::time::Duration;

use leadscrew_protocol::compumotor::*;
use leadscrew_protocol::declare::Command;

use super::card::Card;
use crate::board::Board;

/// The time from one stored command to the next.
const PACE: Duration = Duration::from_millis(1);

#[derive(Default)]
pub(super) struct Sequences {
    stored: BTreeMap<u8, Vec<Instruction>>,
    recording: Option<u8>,
    run: Option<Run>,
}

#[derive(Default)]
struct Run {
    steps: Vec<Instruction>,
    next: usize,
    due: Duration,
    /// The loop's body, and its passes to go; `None` for as many as come before `CONTINUE`.
    repeat: Option<(Range<usize>, Option<u16>)>,
    wait: Option<Wait>,
    paused: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Wait {
    Time,
    Continue,
    Edge(u8),
    Level(u8, bool),
}

impl Sequences {
    pub fn size(&self) -> usize {
        self.stored.values().flatten().map(|step| step.bytes().len()).sum()
    }

    pub fn is_recording(&self) -> bool {
        self.recording.is_some()
    }

    pub fn is_running(&self) -> bool {
        self.run.is_some()
    }

    pub fn is_waiting(&self) -> bool {
        self.run.as_ref().is_some_and(|run| run.wait.is_some())
    }

    pub fn next_timer(&self) -> Option<Duration> {
        self.run.as_ref().map(|run| run.due)
    }

    pub fn record(&mut self, step: Instruction) {
        let fits = self.size() + step.bytes().len() <= BUFFER_SIZE;
        if let Some(number) = self.recording
            && fits
            && step.row().traits.contains(Attributes::IN_SEQUENCE)
        {
            self.stored.entry(number).or_default().push(step);
        }
    }

    pub fn abort(&mut self) {
        self.run = None;
    }

    pub fn see_edge(&mut self, trigger: u8) {
        if let Some(run) = &mut self.run {
            run.wait.take_if(|wait| *wait == Wait::Edge(trigger));
        }
    }

    pub fn stop_waiting(&mut self) {
        if let Some(run) = &mut self.run
            && run.wait.take().is_some()
        {
            run.due = Duration::ZERO;
        }
    }
}

impl Run {
    fn take_step(&mut self) -> Option<Instruction> {
        if let Some((body, passes)) = self.repeat.take_if(|(body, _)| self.next >= body.end) {
            let left = passes.map(|passes| passes - 1);
            if left != Some(0) {
                (self.next, self.repeat) = (body.start, Some((body, left)));
            }
        }
        self.next += 1;
        self.steps.get(self.next - 1).cloned()
    }

    fn start_loop(&mut self, commands: u8, passes: Option<u16>) {
        let end = (self.next + usize::from(commands)).min(self.steps.len());
        self.repeat.get_or_insert((self.next..end, passes));
    }

    fn delay(&mut self, milliseconds: u64, board: &Board) {
        (self.wait, self.due) =
            (Some(Wait::Time), board.now() + Duration::from_millis(milliseconds));
    }
}

impl Card {
    pub fn sequence(&mut self, command: &SequenceCommand, board: &mut Board) {
        use SequenceCommand as C;
        let Sequences { stored, recording, run } = &mut self.sequences;
        match (command, run.as_mut()) {
            (C::BeginSequence(begin), _) => {
                stored.remove(&begin.sequence);
                *recording = Some(begin.sequence);
            }
            (C::EndSequence(_), _) => *recording = None,
            (C::DeleteSequence(delete), _) => drop(stored.remove(&delete.sequence)),
            (C::RunSequence(start), _) => {
                let steps = stored.get(&start.sequence).cloned();
                *run = steps.map(|steps| Run { steps, ..Run::default() });
            }
            (C::ListSequence(list), _) => {
                let steps = stored.get(&list.sequence).cloned().unwrap_or_default();
                self.registers.discard_messages();
                for step in steps.iter().map(Instruction::bytes).chain([&[][..]]) {
                    self.notify(&[&[ListSequence::ROW.code], step].concat());
                }
            }
            (C::Loop(repeat), Some(run)) => run.start_loop(repeat.commands, Some(repeat.times)),
            (C::LoopUntilContinue(repeat), Some(run)) => run.start_loop(repeat.commands, None),
            (C::WaitForContinue(wait), Some(run)) => {
                run.wait = Some(Wait::Continue);
                if wait.notify {
                    self.notify(&[WaitForContinue::ROW.code]);
                }
            }
            (C::WaitMilliseconds(wait), Some(run)) => run.delay(wait.milliseconds.into(), board),
            (C::WaitSeconds(wait), Some(run)) => run.delay(u64::from(wait.seconds) * 1000, board),
            (C::WaitMinutes(wait), Some(run)) => run.delay(u64::from(wait.minutes) * 60_000, board),
            (C::WaitForTrigger(wait), Some(run)) => {
                run.wait = Some(match wait.trigger {
                    1 | 6 => Wait::Edge(wait.trigger),
                    _ => Wait::Level(wait.trigger, wait.active_high),
                });
            }
            (C::Continue(_), Some(run)) => {
                let waited = run.wait.take_if(|wait| *wait == Wait::Continue).is_some();
                if !std::mem::take(&mut run.paused)
                    && !waited
                    && let Some((_, passes @ None)) = &mut run.repeat
                {
                    *passes = Some(1);
                }
            }
            (C::LeaveSequence(_), Some(run)) => (run.next, run.repeat) = (run.steps.len(), None),
            (C::PauseSequence(_), Some(run)) => run.paused = true,
            (C::AbortStep(_), Some(run)) => {
                run.paused = true;
                self.abandon(board);
            }
            (C::AbortSequence(_), Some(_)) => {
                self.sequences.abort();
                self.abandon(board);
            }
            _ => {}
        }
    }

    pub fn run_sequence(&mut self, board: &mut Board) {
        let Some(run) = self.sequences.run.as_mut().filter(|run| run.due <= board.now()) else {
            return;
        };
        run.wait.take_if(|wait| match *wait {
            Wait::Level(trigger, high) => (self.inputs.triggers >> trigger & 1 == 1) == high,
            other => other == Wait::Time,
        });
        if run.wait.is_some() || run.paused || self.motor.is_busy() {
            return;
        }
        run.due = board.now() + PACE;
        match run.take_step() {
            Some(step) => self.perform(&step, board),
            None => self.sequences.abort(),
        }
    }
}
