//! Requests, replies and unasked messages on one APT link.

use std::collections::{HashMap, VecDeque};
use std::time::Duration;

use leadscrew_protocol::apt::general::{ReqInfo, RichResponse, StopUpdates};
use leadscrew_protocol::apt::{Frame, Framer, HOST, Message, Piece};
use leadscrew_protocol::{Direction, Value};

use super::channel::Row;
use super::paddles;
use super::photonics::inertial;
use crate::link::{Conversation, Port};
use crate::{Error, ErrorKind, Result};

const TIMEOUT: Duration = Duration::from_millis(400);
/// A frame that pauses for this long was cut, and what follows is not its tail.
const LONGEST_PAUSE: Duration = Duration::from_millis(150);
const MOST_UNASKED: usize = 256;

/// Fails on a reply that cannot be decoded, which then counts as a line fault.
pub type Check<'a> = &'a dyn Fn(&Frame) -> Result<()>;

pub struct Line {
    port: Port,
    framer: Framer,
    last_heard: Duration,
    /// How often bytes have come that made no frame.
    noise_count: u64,
    /// Whether a request, by its name and address, gets an answer, once that is known.
    is_answered: HashMap<(&'static str, u8), bool>,
    /// The address of the unit, or of its motherboard.
    pub root: u8,
    /// What the unit has said that it is.
    pub name: Option<String>,
    /// Frames that answer no request, oldest first.
    pub unasked: VecDeque<Frame>,
    pub inertial: inertial::Shared,
    pub paddles: paddles::Shared,
}

impl Line {
    pub fn new(port: Port, root: u8) -> Self {
        Self {
            port,
            framer: Framer::new(Direction::FromController),
            last_heard: Duration::ZERO,
            noise_count: 0,
            is_answered: HashMap::new(),
            root,
            name: None,
            unasked: VecDeque::new(),
            inertial: inertial::Shared::default(),
            paddles: paddles::Shared::default(),
        }
    }

    pub fn now(&self) -> Duration {
        self.port.now()
    }

    /// Waits for input for up to `span`. False means that a stop is waiting.
    pub fn idle(&mut self, span: Duration) -> Result<bool> {
        self.port.fill(self.now() + span)?;
        Ok(!self.port.stop_is_waiting())
    }

    /// Sends a message that has no reply. It waits for nothing, so it also suits a stop.
    pub fn tell<M: Message>(&mut self, message: &M, dest: u8) -> Result<()> {
        self.port.write(&Frame::new(message, dest)?.to_bytes())
    }

    pub fn ask<M: Message<Reply: Message>>(&mut self, request: &M, dest: u8) -> Result<M::Reply> {
        let read = |reply: &Frame| Ok(reply.read::<M::Reply>()?);
        read(&self.question(M::ROW, &Frame::new(request, dest)?, &|reply| read(reply).map(drop))?)
    }

    /// Sends any frame, and returns its reply if it has one.
    pub fn send(&mut self, frame: &Frame) -> Result<Option<Frame>> {
        match frame.row().filter(|row| row.answer().is_some()) {
            Some(row) => self.question(row, frame, &|_| Ok(())).map(Some),
            None => self.port.write(&frame.to_bytes()).map(|()| None),
        }
    }

    /// Sends a request, and returns the reply that passes `check`.
    ///
    /// A unit ignores a request that it does not know. The request counts as `Unsupported`, from
    /// then on at once, if it has never been answered, every attempt fails, each resync between the
    /// attempts succeeds, and no byte is garbled.
    pub fn question(&mut self, row: Row, request: &Frame, check: Check) -> Result<Frame> {
        let key = (row.name, request.dest);
        let may_lack = match self.is_answered.get(&key) {
            Some(false) => return Err(self.lack_of(row)),
            settled => settled.is_none() && self.name.is_some(),
        };
        let (noise_count, mut failures) = (self.noise_count, 0);
        self.exchange(row.name, row.repeatable, &mut |this| {
            let answer = this.request(row.name, request);
            let answer = answer.and_then(|reply| check(&reply).map(|()| reply));
            failures += usize::from(answer.as_ref().is_err_and(|e| e.kind().is_line_fault()));
            if answer.is_ok() {
                this.is_answered.insert(key, true);
            } else if may_lack
                && failures == Self::ATTEMPTS
                && this.resync().is_ok()
                && this.noise_count == noise_count
            {
                this.is_answered.insert(key, false);
                let is_refusal = |fault: RichResponse| fault.msg_id == request.id;
                this.unasked.retain(|frame| !frame.read().is_ok_and(is_refusal));
                return Err(this.lack_of(row));
            }
            answer
        })
    }

    /// Asks for the GET that goes with a SET.
    pub fn read_back(&mut self, set: Row, channel: u8, dest: u8, check: Check) -> Result<Frame> {
        let none = || ErrorKind::Unsupported.error(format!("{} cannot be read back", set.name));
        let request = set.read_back().ok_or_else(none)?;
        let body = request.has_channel().then_some(channel).into_iter().collect();
        self.question(request, &Frame::from_body(request, body, dest, HOST)?, check)
    }

    /// Nothing acknowledges a SET, so this sends one until it reads back, and returns the GET.
    pub fn set(&mut self, set: &Frame) -> Result<Frame> {
        let (name, wanted) = set.describe()?;
        let row = set.row().ok_or_else(|| ErrorKind::Invalid.error("this is no SET"))?;
        let mut attempts = if row.repeatable { 3 } else { 1 };
        loop {
            self.send(set)?;
            let reply = self.read_back(row, set.channel().unwrap_or(1), set.dest, &|_| Ok(()))?;
            let (_, found) = reply.describe()?;
            let Some(difference) = wanted.iter().find_map(|(field, wanted)| {
                let found = found.get(field).filter(|found| !agrees(name, field, wanted, found))?;
                Some(format!("{field} read back as {found}, not {wanted}"))
            }) else {
                return Ok(reply);
            };
            attempts -= 1;
            if attempts == 0 {
                let why = format!("the controller did not take {name}: {difference}");
                return Err(ErrorKind::Rejected.error(why));
            }
        }
    }

    fn lack_of(&self, request: Row) -> Error {
        let (unit, request) = (self.name.as_deref().unwrap_or("unit"), request.name);
        ErrorKind::Unsupported
            .error(format!("the {unit} says who it is, but has no usable answer to {request}"))
    }

    /// Silence proves nothing on a noisy line, so unanswered requests get another chance.
    fn note_noise(&mut self) {
        self.noise_count += 1;
        self.is_answered.retain(|_, is_answered| *is_answered);
    }

    /// Takes in what has arrived, and returns the frame that answers `request`.
    pub fn pump(&mut self, request: Option<&Frame>) -> Result<Option<Frame>> {
        let (bytes, mut answer) = (self.port.take_all()?, None);
        let has_lapsed = self.now() > self.last_heard + LONGEST_PAUSE && bytes.is_empty();
        if has_lapsed && !self.framer.clear().is_empty() {
            self.note_noise();
        }
        if !bytes.is_empty() {
            self.last_heard = self.now();
        }
        for piece in self.framer.feed(&bytes) {
            match piece {
                Piece::Frame(frame)
                    if answer.is_none() && request.is_some_and(|asked| frame.answers(asked)) =>
                {
                    answer = Some(frame)
                }
                Piece::Frame(frame) => self.unasked.push_back(frame),
                Piece::Noise(_) => self.note_noise(),
            }
        }
        self.unasked.drain(..self.unasked.len().saturating_sub(MOST_UNASKED));
        Ok(answer)
    }

    /// When to look again, in order to drop a frame that was cut.
    pub fn next_look(&self) -> Option<Duration> {
        self.framer
            .is_mid_frame()
            .then(|| self.last_heard + LONGEST_PAUSE + Duration::from_millis(1))
    }

    /// Lets a frame in progress end or lapse, so that the next reply is not taken for its tail.
    fn await_frame_end(&mut self) -> Result<()> {
        let limit = self.now() + TIMEOUT;
        self.pump(None)?;
        while let Some(until) = self.next_look().filter(|_| self.now() < limit) {
            self.port.fill(until)?;
            self.pump(None)?;
        }
        Ok(())
    }

    fn request(&mut self, name: &str, request: &Frame) -> Result<Frame> {
        self.await_frame_end()?;
        self.port.write(&request.to_bytes())?;
        let (deadline, sent) = (self.port.reply_deadline(TIMEOUT), self.now());
        loop {
            self.port.fill(self.next_look().map_or(deadline, |look| look.min(deadline)))?;
            if let Some(reply) = self.pump(Some(request))? {
                return Ok(reply);
            }
            if self.now() >= deadline {
                let silence = self.port.no_reply(name);
                return Err(match self.last_heard > sent {
                    true => ErrorKind::BadReply.error(format!("bytes came, but {silence}")),
                    false => silence,
                });
            }
        }
    }
}

impl Conversation for Line {
    fn port(&mut self) -> &mut Port {
        &mut self.port
    }

    /// Replies keep their order, so none that is older can follow `HW_GET_INFO`.
    fn resync(&mut self) -> Result<()> {
        // A status stream outlives the program that started it.
        self.tell(&StopUpdates, self.root)?;
        self.request("HW_REQ_INFO", &Frame::new(&ReqInfo, self.root)?).map(drop)
    }
}

/// The SETs that do not read back as sent, each with the field that differs if only one does.
const UNLIKE: &[(&str, Option<&str>)] = &[
    ("MOT_SET_POSCOUNTER", None),
    ("MOT_SET_ENCCOUNTER", None),
    ("PZ_SET_OUTPUTVOLTS", None),
    ("PZ_SET_OUTPUTPOS", None),
    ("PZ_SET_POSCONTROLMODE", None),
    ("PZ_SET_OUTPUTLUT", None),
    ("PZ_SET_PPC_NOTCHPARAMS", None),
    ("PZ_SET_NTMODE", None),
    ("QUAD_SET_PARAMS/QUAD_POSITIONOUTPUTS", None),
    ("PZ_SET_OUTPUTMAXVOLTS", Some("flags")),
    ("PZ_SET_NTTIARANGEPARAMS", Some("range")),
];

fn agrees(name: &str, field: &str, wanted: &Value, found: &Value) -> bool {
    if field == "channel" || UNLIKE.contains(&(name, None)) || UNLIKE.contains(&(name, Some(field)))
    {
        return true;
    }
    // A KSC101 says 0 for "off".
    if name == "MOT_SET_SOL_STATE" && found.as_int() == Ok(0) {
        return wanted.as_int() == Ok(2);
    }
    // Some units round the rates that they are given.
    let is_rate = field.ends_with("velocity") || field.ends_with("acceleration");
    match (wanted.as_float(), found.as_float()) {
        (Ok(wanted), Ok(found)) => {
            (found - wanted).abs() <= 0.01 * wanted.abs() * f64::from(is_rate)
        }
        _ => wanted == found,
    }
}
