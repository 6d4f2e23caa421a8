//! What clients that work on real units send.

use super::{send, simulator, wait};

/// As the client at github.com/mgiugliano/LuigsNeumann_SM1 does, behind a USB adapter.
#[test]
fn a_host_may_pause_at_each_step_and_read_nothing_after_a_move() {
    let exchange = |options: &str| {
        let sim = simulator(options);
        let steps: [&[u8]; 6] =
            [b"\x02", b"#3?P7?\x10\x03", b"\x10", b"\x06", b"\x02", b"#1!GF+01.234,4922\x10\x03"];
        steps.map(|step| String::from_utf8([send(&sim, step), wait(&sim, 115)].concat()).unwrap())
    };
    assert_eq!(exchange(""), ["\x10", "\x06\x02", "#3:P+00000.004?\x10\x03", "", "\x10", "\x06"]);
    assert_eq!(exchange("fault=hasty")[1], "");
}
