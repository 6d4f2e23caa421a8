//! A plain file only shows where the accesses go: its control byte reads back as the status.

use std::fs::{self, File};

use leadscrew::{ErrorKind, OpenOptions, Rig};

fn refusal(address: &str) -> ErrorKind {
    open(address).map(drop).unwrap_err().kind()
}

fn open(address: &str) -> leadscrew::Result<Rig> {
    OpenOptions::new().state_folder(env!("CARGO_TARGET_TMPDIR")).open(address)
}

#[test]
#[cfg(unix)]
fn only_the_two_registers_are_touched_a_byte_at_a_time() {
    for kind in ["mmio", "port"] {
        for (options, data, control) in
            [("base=0x1040", 0x1040, 0x1041), ("base=9,control=8", 9, 8)]
        {
            let file = tempfile::NamedTempFile::new().unwrap();
            let mut bytes = vec![0xAA; 0x2000];
            bytes[control] = 0x10;
            fs::write(&file, &bytes).unwrap();
            let address =
                format!("compumotor:{kind}:{},{options},interrupts=off", file.path().display());
            let rig = open(&address).unwrap();
            assert_eq!(rig.only_controller().unwrap().info().firmware, None);
            // The last question, which is for the position, and its strobe.
            (bytes[data], bytes[control]) = (0x83, 0x10);
            assert_eq!(fs::read(&file).unwrap(), bytes);

            // Silence reads as recording, so this is sent for storing. Its last byte stays.
            let fields = leadscrew::Fields::parse(["position=0x01020304"]);
            rig.only_controller().unwrap().send("MOVE_TO", &fields, false.into()).unwrap();
            bytes[data] = 0x04;
            assert_eq!(fs::read(&file).unwrap(), bytes);
        }
    }
}

#[test]
fn there_is_no_default_address_and_a_bad_one_touches_nothing() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, [0x10; 64]).unwrap();
    for kind in ["mmio", "port"] {
        let target = format!("compumotor:{kind}:{}", file.path().display());
        for options in ["", ",base=3", ",base=-2", ",base=64", ",base=2,control=2", ",control=1"] {
            assert_eq!(refusal(&format!("{target}{options}")), ErrorKind::Invalid, "{options}");
        }
        assert_eq!(refusal(&format!("{target}.absent,base=0")), ErrorKind::PortMissing);
        let owner = File::open(&file).unwrap();
        owner.lock().unwrap();
        assert_eq!(refusal(&format!("{target},base=0")), ErrorKind::PortBusy);
    }
    assert_eq!(fs::read(&file).unwrap(), [0x10; 64]);
}

#[test]
fn a_bridge_with_no_card_says_so() {
    assert_eq!(refusal("sim:1811,seed=1,fault=no-card"), ErrorKind::Fault);
}
