//! A toy protocol that uses every form of declaration.

use std::collections::VecDeque;

use serde_json::json;

use super::*;
use crate::Error;

#[derive(Debug)]
pub enum Toy {}

impl Format for Toy {
    type Buffer = VecDeque<u8>;
}

impl ByteOrder for Toy {
    const HIGH_FIRST: bool = true;
}

impl Dialect for Toy {
    type Code = u8;
    type Format = Self;
    type Traits = Option<&'static str>;

    const PLAIN: Self::Traits = None;

    fn show_code(row: &Row<Self>) -> String {
        format!("0x{:02X}", row.code)
    }

    fn remarks(row: &Row<Self>) -> Option<String> {
        row.traits.map(|model| format!("{model} only"))
    }
}

choice! {
    /// How to stop.
    pub enum StopMode: u8 { AtOnce = 1, Ramped = 2 }
}

flags! {
    /// Status bits.
    pub struct Status: u16 {
        /// In motion.
        MOVING = 0x10,
        HOMED = 0x400,
    }
}

record! {
    /// One leg of a path.
    pub struct Leg { speed: u8 [1..=100], distance: I24 }

    /// A reading.
    pub struct Reading { position: I48, spare: Reserved<1>, status: Status, name: FixedText<4> }
}

commands! {
    /// The toy's commands.
    pub enum ToyCommand: Toy, "Toy", "section 1";

    /// Moves to a position.
    0x34 "MOVE_TO" MoveTo {
        /// Steps.
        position: i32 [-1000..=1000],
        speed: u8 = 5,
        stop: Option<StopMode>,
    }, moves;
    /// Moves to the stored position.
    0x34 "MOVE_TO" MoveToStored {}, moves;
    /// Moves by one leg.
    0x35 "MOVE_BY" MoveBy(Leg), moves, once;
    /// Stores a path.
    0x36 "PATH" Path { legs: Vec<Leg> }, traits(Some("mark 2")), guess("the order of the legs");
    /// Reads everything.
    0x80 "READ" Read {} -> Reading, reads;
    /// Reads the status.
    0x81 "STATUS" ReadStatus {} -> Status, reads;
    /// Says that a move ended.
    0xA4 "DONE" Done {}, reports;
    /// Wipes the settings.
    0xFF "WIPE" Wipe {}, hazard("wipes the settings"), source("a leaflet");
}

fn build(name: &str, words: &[&str]) -> Result<Vec<u8>, Error> {
    let rows = ToyCommand::ROWS.iter().copied();
    Row::build(rows, name, &Fields::parse(words)).map(|(_, body)| body.into())
}

fn refusal(name: &str, words: &[&str]) -> String {
    build(name, words).unwrap_err().to_string()
}

commands! {
    /// The toy's other commands.
    pub enum ExtraCommand: Toy, "Extra", "section 2";

    /// Sets the stop mode.
    0x40 "STOP_MODE" SetStopMode { mode: StopMode };
}

tables! {
    /// Any of the toy's commands.
    pub enum AnyCommand: Toy { Toy(ToyCommand), Extra(ExtraCommand) }
}

#[test]
fn a_command_is_found_in_any_table() {
    let body = [2, 9].into();
    let found: Vec<_> = AnyCommand::readings(|row| row.code == 0x40, &body).collect();
    let command = AnyCommand::Extra(SetStopMode { mode: StopMode::Ramped }.into());
    assert_eq!(found, [Ok((command.clone(), [9].into()))]);
    assert_eq!((command.row().name, command.body()), ("STOP_MODE", Ok([2].into())));
}

#[test]
fn typed_and_untyped_commands_give_the_same_bytes() {
    let typed = MoveTo { position: -2, speed: 5, stop: Some(StopMode::AtOnce) };
    let bytes = [0xFF, 0xFF, 0xFF, 0xFE, 5, 1];
    assert_eq!(typed.body().unwrap(), bytes);
    assert_eq!(build("move_to", &["Position=-2", "stop=at_once"]).unwrap(), bytes);
    assert_eq!(build("MOVE_TO", &["position=0x10", "speed=7"]).unwrap(), [0, 0, 0, 16, 7]);
    assert_eq!(build("PATH", &["legs=1:-1,2:256"]).unwrap(), [1, 255, 255, 255, 2, 0, 1, 0]);
}

#[test]
fn rows_may_share_a_name_and_a_code() {
    assert_eq!(build("MOVE_TO", &[]).unwrap(), [0_u8; 0]);
    assert_eq!(ToyCommand::decode(0x34, &mut VecDeque::new()), Some(Ok(MoveToStored.into())));
    let long = ToyCommand::decode(0x34, &mut [0, 0, 1, 0, 9].into());
    assert_eq!(long, Some(Ok(MoveTo { position: 256, speed: 9, stop: None }.into())));
    assert_eq!(ToyCommand::decode(0x99, &mut VecDeque::new()), None);
}

#[test]
fn what_does_not_fit_is_refused_by_name() {
    assert_eq!(
        refusal("MOVE_TO", &["position=1001"]),
        "MOVE_TO: position: `1001` is not between -1000 and 1000"
    );
    assert!(refusal("MOVE_TO", &["position=1", "speed=256"]).contains("between 0 and 255"));
    assert!(refusal("MOVE_TO", &["position=1.5"]).contains("not a whole number"));
    assert!(refusal("MOVE_TO", &["postion=1"]).contains("did you mean `position`?"));
    assert!(refusal("MOVE_TO", &["position=1", "position=2"]).contains("given twice"));
    assert!(refusal("MOVE_TO", &["position=1", "stop=soon"]).contains("at_once, ramped"));
    assert!(refusal("MOVE_BY", &["speed=1"]).contains("distance= is missing"));
    assert!(refusal("MOVE_BY", &["speed=1", "distance=8388608"]).contains("8388607"));
    assert_eq!(refusal("WIPE", &["all=1"]), "WIPE: unknown field `all`; there are none");
    assert!(refusal("MOVETO", &[]).contains("did you mean `MOVE_TO`?"));
    assert!(MoveBy(Leg { speed: 1, distance: I24(1 << 23) }).body().is_err());
    assert!(Path { legs: vec![Leg { speed: 0, distance: I24(0) }] }.body().is_err());
}

#[test]
fn replies_keep_signs_and_unknown_bits() {
    let bytes = [255, 255, 255, 255, 255, 0xFD, 7, 0x04, 0x11, b'a', b'b', 0, b'?'];
    let fields = Read::ROW.decode_reply(&mut bytes.into()).unwrap();
    assert_eq!(fields.to_string(), "position=-3 status=1041 (moving+homed) name=ab");
    assert_eq!(json!(fields), json!({"position": -3, "status": 1041, "name": "ab"}));
    let lone = ReadStatus::ROW.decode_reply(&mut [0, 1].into()).unwrap();
    assert_eq!(json!(lone), json!({"value": 1}));
    assert_eq!(StopMode::from(9), StopMode::Other(9));
}

#[test]
fn a_reply_cut_anywhere_is_malformed() {
    for length in 0..13 {
        let result = Read::ROW.decode_reply(&mut vec![0; length].into());
        assert!(matches!(result, Err(Error::Malformed(_))), "{length} bytes");
    }
}

#[test]
fn specs_come_from_the_rows() {
    let specs = json!(ToyCommand::specs());
    assert_eq!(specs[0]["code"], "0x34");
    assert_eq!(specs[0]["summary"], "Moves to a position.");
    assert_eq!(
        specs[0]["fields"][0],
        json!({"name": "position", "type": "i32", "summary": "Steps.", "range": [-1000.0, 1000.0]})
    );
    assert_eq!((&specs[2]["effect"], &specs[2]["repeatable"]), (&json!("moves"), &json!(false)));
    assert_eq!([&specs[0]["source"], &specs[7]["source"]], ["section 1", "a leaflet"]);
    assert_eq!(specs[3]["remarks"], "mark 2 only");
    assert_eq!(specs[4]["reply"].as_array().unwrap().len(), 3);
    assert_eq!(specs[7]["hazard"], "wipes the settings");
}
