//! The manual's examples, and what each takes for granted. The driver's tests use them too.

use leadscrew_protocol::ludl::high;
use leadscrew_protocol::text;

use crate::common::table;

pub const RACK: &str = "xyz+emot@0+emot@4+emot@7+emot@10+edaio+eafc+efils+efils@18+loader";

/// Long enough for `HOME` and `CALIB`, and for a slide change.
pub const WAIT: f64 = 30.0;

/// What an example takes for granted, by its meaning: other modules, and lines sent before it.
pub fn given(meaning: &str) -> (&'static str, &'static [&'static str]) {
    match meaning {
        "X is at 120000" => (RACK, &["HERE X=120000"]),
        "two positions, ids run together" => (RACK, &["HERE X=-2000 Y=1000"]),
        "X read, Y not installed" => ("emot", &["HERE X=-2000"]),
        "read it back" => (RACK, &["ISTAT 200"]),
        "read frame delay" => (RACK, &["FDELAY 100"]),
        "read scan speed" => (RACK, &["FSPEED 10000"]),
        "read data points" => (RACK, &["FSTEP 100"]),
        "focus signal" => (RACK, &["FOCUS"]),
        "three positions" | "three positions, ids run together" => {
            (RACK, &["HERE R=100 T=200 Z=300"])
        }
        "T not installed" => ("emot@4+emot@6", &["HERE R=1000 Z=10000"]),
        "read three start speeds" => (RACK, &["STSPEED R=10000 T=20000 Z=5000"]),
        "three points" => (RACK, &["WRITE R0=100 T1=200 Z99=300"]),
        "read it in mV" => (RACK, &["VOLT I=1000"]),
        "fetch the next slide" | "current list position" => (RACK, &["SLSELECT 999"]),
        "put list entry 10 back" => (RACK, &["SLSELECT 999", "SLGET 1 10"]),
        "put back in cassette 1 slot 1" => (RACK, &["SLGET 1 1"]),
        "list: position, then cassette x 100 + slot" => {
            (RACK, &["SLSELECT 1 1", "SLSELECT 1 2", "SLSELECT 1 3"])
        }
        "modules at 1, 9, 10 and 18" => ("emot+edaio+ffind+efils@18", &[]),
        "module 2 is busy" => (RACK, &["SPIN Y=100"]),
        "EMOTD: default top speed 65259 (19962 pulses/s)" => ("emotd@1", &[]),
        _ => (RACK, &[]),
    }
}

pub struct Example {
    pub is_text: bool,
    pub sent: Vec<u8>,
    pub reply: Vec<u8>,
    pub meaning: String,
}

impl Example {
    /// The manual prints 64 or 120 as every module's status byte, which none can have.
    pub fn is_placeholder(&self) -> bool {
        self.sent.starts_with(b"Rdstat")
    }

    pub fn assert_reply(&self, reply: &[u8]) {
        // The spacing of the report is lost from the manual, and real units misspell a heading.
        let words = |bytes: &[u8]| {
            let text = String::from_utf8_lossy(bytes).replace("Address", "Addres");
            text.split_whitespace().collect::<Vec<_>>().join(" ")
        };
        if self.is_placeholder() {
            assert!(high::reply::<high::ReadStatus>(reply).unwrap().is_ok(), "{}", self.meaning);
        } else if self.sent == b"Rconfig\r" {
            assert_eq!(words(reply), words(&self.reply));
        } else {
            assert_eq!(text::show(reply), text::show(&self.reply), "{}", self.meaning);
        }
    }
}

/// All but the four that are bare numbers.
pub fn examples() -> Vec<Example> {
    let rows = table("ludl/vectors.tsv").into_iter().filter(|row| !row[3].contains("data field"));
    let example = |row: Vec<String>| {
        let [sent, reply] = [&row[1], &row[2]].map(|bytes| text::unescape(bytes).unwrap());
        Example { is_text: row[0] == "high", sent, reply, meaning: row[3].clone() }
    };
    let examples: Vec<_> = rows.map(example).collect();
    assert_eq!(examples.len(), 94);
    examples
}
