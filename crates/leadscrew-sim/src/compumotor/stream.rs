//! The modes, and streaming.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use leadscrew_protocol::compumotor::*;
use leadscrew_protocol::declare::Command;

use super::card::Card;
use super::motor::here;
use super::sequences::Sequences;
use crate::board::Board;

const MOST_MARKERS: usize = 10;
const SHORTEST: Duration = Duration::from_millis(2);

pub(super) struct Stream {
    pub report: ModeReport,
    /// When the next word is taken; `None` unless the stream runs.
    pub due: Option<Duration>,
    /// Each word, with its steps in velocity-distance mode.
    data: VecDeque<(u16, u16)>,
    markers: BTreeMap<u16, Instruction>,
    /// The command that entered the mode. The card sends it back as the low-buffer alarm.
    alarm: Vec<u8>,
    alarm_armed: bool,
    /// The true position that the distances so far add up to.
    reached: Option<f64>,
}

impl Default for Stream {
    fn default() -> Self {
        Self {
            report: ModeReport {
                mode: Mode::Indexer,
                clock: 0,
                divisor: 0,
                alarm_bytes: 0,
                period_ms: 0,
            },
            due: None,
            data: VecDeque::new(),
            markers: BTreeMap::new(),
            alarm: Vec::new(),
            alarm_armed: false,
            reached: None,
        }
    }
}

impl Stream {
    pub fn mode(&self) -> Mode {
        self.report.mode
    }

    pub fn resolution(&self) -> f64 {
        stream_resolution(self.report.clock, self.report.divisor).unwrap_or(1.0)
    }

    pub fn size(&self) -> usize {
        self.data.len() * if self.mode() == Mode::VelocityDistance { 4 } else { 2 }
    }

    pub fn abort(&mut self) {
        self.data.clear();
        (self.due, self.alarm_armed) = (None, false);
    }

    fn queue(&mut self, data: impl Iterator<Item = (u16, u16)>) {
        if BUFFER_SIZE - self.size() >= STREAM_HEADROOM as usize {
            self.data.extend(data);
            self.alarm_armed |= self.size() as u32 > self.report.alarm_bytes;
        }
    }
}

impl Card {
    pub fn streaming(&mut self, command: &StreamCommand, instruction: &Instruction) {
        use StreamCommand as C;
        let stream = &mut self.stream;
        match command {
            C::IndexerMode(_) => *stream = Stream::default(),
            C::VelocityDistanceMode(_) | C::VelocityTimeMode(_) | C::DistanceTimeMode(_) => {
                // The mode is reported as the very bytes that entered it.
                let alarm = instruction.bytes().to_vec();
                let echo = Message::padded(&[&[ReadMode::ROW.code], &alarm[..]].concat());
                if let Ok(report) = echo.reply::<ReadMode>() {
                    *stream = Stream { report, alarm, ..Stream::default() };
                    self.sequences = Sequences::default();
                }
            }
            C::StartStream(_) if !stream.data.is_empty() => {
                (stream.due, stream.reached) = (Some(self.registers.now), None);
            }
            C::AbortStream(_) => stream.abort(),
            C::QueueSegments(queue) => {
                stream.queue(
                    queue.segments.iter().map(|segment| (segment.velocity.0, segment.steps)),
                );
            }
            C::QueueVelocities(queue) => stream.queue(queue.velocities.iter().map(|v| (v.0, 0))),
            C::QueueDistances(queue) => {
                let used = queue.distances.iter().take(queue.count.into());
                stream.queue(used.map(|&steps| (steps as u16, 0)));
            }
            C::DefineMarker(define) => {
                stream.markers.remove(&define.marker);
                if define.opcode != 0 && stream.markers.len() < MOST_MARKERS {
                    stream.markers.extend(define.action().map(|action| (define.marker, action)));
                }
            }
            _ => {}
        }
    }

    pub fn run_stream(&mut self, board: &mut Board) {
        let mut marked = None;
        while let Some(due) = self.stream.due.filter(|due| *due <= board.now()) {
            // When the data runs out, the motor is left at its last velocity.
            let datum = self.stream.data.pop_front();
            let lasts = datum.and_then(|(word, steps)| match self.stream.markers.get(&word) {
                Some(action) => {
                    marked = Some(action.clone());
                    Some(Duration::ZERO)
                }
                None => self.play(word, steps, board),
            });
            self.stream.due = lasts.map(|lasts| due + lasts);
        }
        if self.stream.alarm_armed && self.stream.size() as u32 <= self.stream.report.alarm_bytes {
            self.stream.alarm_armed = false;
            self.notify(&self.stream.alarm.clone());
        }
        if let Some(action) = marked {
            self.perform(&action, board);
        }
    }

    /// Sets the velocity for one word, and says how long it lasts; `None` ends the stream.
    fn play(&mut self, word: u16, steps: u16, board: &mut Board) -> Option<Duration> {
        let (position, resolution) = (board.stages[0].position(), self.stream.resolution());
        let period = Duration::from_millis(self.stream.report.period_ms.into());
        let velocity = StreamVelocity(word).units() as f64 * resolution;
        let mode = self.stream.mode();
        let reached = self.stream.reached.get_or_insert(here(board));
        let (velocity, lasts) = match (mode, word as i16) {
            (Mode::DistanceTime, END_OF_STREAM) => (0.0, None),
            (Mode::DistanceTime, 0) => (0.0, Some(period)),
            (Mode::DistanceTime, distance) => {
                *reached += f64::from(distance);
                let top = resolution * 32768.0;
                (((*reached - position) / period.as_secs_f64()).clamp(-top, top), Some(period))
            }
            (Mode::VelocityTime, _) => (velocity, Some(period)),
            _ if velocity == 0.0 => (0.0, Some(SHORTEST)),
            _ if steps == 0 => return Some(Duration::ZERO),
            _ => {
                *reached += f64::from(steps).copysign(velocity);
                let seconds = ((*reached - position) / velocity).clamp(0.0, 1e9);
                (velocity, Some(Duration::from_secs_f64(seconds)))
            }
        };
        self.set_velocity(velocity, board);
        lasts
    }
}
