//! The manual's examples.

use leadscrew_protocol::asi::Packet;
use leadscrew_protocol::asi::ascii::Info;
use leadscrew_protocol::text::unescape;

use super::simulator;
use crate::common::{say, table};

#[test]
fn the_simulator_answers_the_examples_as_printed() {
    for row in table("asi/vectors.tsv") {
        let sim = simulator(&row[4]);
        row[5].split(';').for_each(|before| drop(say(&sim, unescape(before).unwrap())));
        say(&sim, if row[0] == "low" { &b"\xFFB"[..] } else { b"" });
        let got = say(&sim, unescape(&row[1]).unwrap()).replace(" \r\n", "\r\n");
        let printed: String = unescape(&row[2]).unwrap().into_iter().map(char::from).collect();
        match &*row[1] {
            "I X\\r" => {
                let [got, printed] =
                    [got, printed].map(|t| Packet::reply::<Info>(t.as_bytes()).unwrap());
                assert_eq!((got.0.len(), printed.0.len()), (44, 44));
                assert_eq!(printed.get("Enc Cnts/mm"), Some("45397.60"));
                // These three are worked out from a speed that the sample unit has rounded.
                let derived = ["Ramp Length", "vmax_enc*16", "dv_enc"];
                for entry in printed.0.iter().filter(|entry| !derived.contains(&&*entry.label)) {
                    assert_eq!(got.get(&entry.label), Some(&*entry.value), "{}", entry.label);
                }
            }
            "N\\r" => assert!(got.starts_with(":A ASI-MS2000-XY")),
            "~" => assert!(got.starts_with(&printed)),
            // The manual prints no line for the fifth button, and makes up a status byte.
            "BCA X? Y? Z? F? T?\\r" => assert_eq!(got.replace(" T=1", ""), printed),
            "\\x18\\x6C\\x03\\x3A" => assert_eq!(got, printed.replace('\x14', "\n")),
            _ => assert_eq!(got, printed, "{}", row[1]),
        }
    }
}
