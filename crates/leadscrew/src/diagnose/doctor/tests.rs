//! The probes against every controller, in every format and at every rate that it has.

use std::sync::Arc;

use leadscrew_sim::Simulator;
use parking_lot::Mutex;

use super::*;
use crate::controller::Worker;
use crate::{Rig, Role};

const LUDL_RATES: &[u32] = &[2400, 4800, 9600, 19200, 28800, 38900, 57600, 115_200];
const ASI_RATES: &[u32] = &[9600, 19200, 28800, 115_200];
const SM1_RATES: &[u32] = &[110, 300, 600, 1200, 2400, 4800, 9600, 19200, 38400];

/// One simulator that outlives each opening of it.
struct Patient {
    model: String,
    simulator: Simulator,
    clock: Clock,
}

impl Patient {
    fn new(model: &str) -> Self {
        let simulator =
            Address::parse(&format!("sim:{model}")).unwrap().simulator().unwrap().clone();
        Self { model: model.into(), simulator, clock: Clock::new(Pace::Virtual) }
    }

    fn address(&self) -> Address {
        let address = Address::parse(&format!("sim:{}", self.model)).unwrap();
        Address { target: Target::Simulated(self.simulator.clone()), ..address }
    }

    fn dialer(&self) -> Dialer {
        let (name, taps) = (String::new(), Vec::new());
        Dialer { name, address: self.address(), waiter: self.clock.waiter(), taps }
    }

    fn open(&self) -> Rig {
        let worker = Worker::open("c", self.address(), &self.clock, &[]).unwrap()().unwrap();
        Rig::of_workers(self.clock.clone(), vec![worker]).unwrap()
    }

    /// Every position, parameter and output.
    fn state(&self) -> String {
        let rig = self.open();
        let controller = rig.only_controller().unwrap();
        let settings = controller.settings().unwrap().into_iter();
        let parameters = settings.filter(|setting| setting.role == Role::Parameter);
        let parameters: Vec<_> =
            parameters.map(|s| (controller.get(&s.name).ok(), s.name)).collect();
        format!("{:?} {parameters:?} {:?}", rig.status().unwrap(), self.simulator.outputs())
    }

    /// Sends bytes as another program would, and returns the answer.
    fn tell(&self, bytes: &[u8]) -> Vec<u8> {
        let dialer = self.dialer();
        let mut port = dialer.port().unwrap();
        let _demand = self.clock.demand();
        port.write(bytes).unwrap();
        port.pause(Duration::from_secs(3)).unwrap();
        dialer.waiter.leave();
        port.take_all().unwrap()
    }

    /// Examines it with `faults` on, after `last_words` from another program.
    fn examine_unharmed(&self, last_words: &[u8], faults: &[&str]) -> Diagnosis {
        let case = format!("{} with {faults:?} after {}", self.model, text::show(last_words));
        // A zeroing or a reset shows only away from the origin.
        self.open().axes().iter().for_each(|axis| _ = axis.move_by(crate::counts(500.0)).unwrap());
        self.tell(last_words);
        let before = self.state();
        self.tell(last_words);

        let events = Arc::new(Mutex::new(Vec::new()));
        let log = events.clone();
        self.simulator.observe(move |event| log.lock().push(event.clone()));
        faults.iter().for_each(|fault| self.simulator.inject(fault).unwrap());
        let diagnosis = examine(self.dialer(), drop).unwrap_or_else(|e| panic!("{case}: {e}"));
        assert_eq!(examine(self.dialer(), drop).as_ref(), Ok(&diagnosis), "{case}: second time");
        self.simulator.clear_faults();
        self.clock.sleep(Duration::from_secs(15));
        assert_eq!(self.state(), before, "{case}");
        assert_eq!(*events.lock(), [], "{case}");
        diagnosis
    }
}

fn finds_at_each_rate(model: &str, last_words: &[u8], rates: &[u32], format: Option<&str>) {
    for rate in rates {
        let patient = Patient::new(model);
        let found = patient.examine_unharmed(last_words, &[&format!("baud:{rate}")]);
        // A MAC 5000's 38900 baud is within a UART's tolerance of the standard rate.
        let rate = if *rate == 38900 { 38400 } else { *rate };
        assert_eq!(
            (&*found.protocol, found.baud, found.format.as_deref()),
            (patient.simulator.protocol().prefix, Some(rate), format)
        );
    }
}

#[test]
fn a_ludl_whose_last_command_was_a_relative_move_is_found_unharmed() {
    let there_and_back = b"\xFFAMOVREL X=-1\rMOVREL X=1\rMOVE X=0\r";
    finds_at_each_rate("mac5000,modules=all", &there_and_back[..], LUDL_RATES, Some("high"));
    for rate in LUDL_RATES {
        let patient = Patient::new("mac5000,format=high");
        assert_eq!(patient.tell(b"MOVREL X=1000\r"), b":A \n");
        patient.simulator.inject(&format!("baud:{rate}")).unwrap();
        examine(patient.dialer(), drop).unwrap();
        patient.clock.sleep(Duration::from_secs(15));
        assert_eq!(patient.simulator.true_position("x"), Ok(1000.0), "at {rate} baud");
    }
}

#[test]
fn half_a_move_that_another_program_left_is_not_finished() {
    for model in ["mac5000,format=high", "ms2000"] {
        Patient::new(model).examine_unharmed(b"\xFFAMOVREL X=1000", &[]);
    }
}

#[test]
fn a_ludl_in_the_binary_format_is_found_unharmed() {
    finds_at_each_rate("mac5000,modules=all", b"\xFFB", LUDL_RATES, Some("low"));
}

#[test]
fn a_mac2000_is_found_unharmed_and_told_to_be_paced() {
    for last_words in [&b"\xFFAMOVREL X=-1\rMOVREL X=1\r"[..], b"\xFFAMOVREL X=1000", b"\xFFB"] {
        for rate in ["baud:9600", "baud:19200"] {
            let address = |faults: &[&str]| {
                Patient::new("mac5000").examine_unharmed(last_words, faults).address
            };
            assert_eq!(address(&[rate, "needs-pacing"]), "sim:mac5000,pace=10ms");
            assert_eq!(address(&[rate]), "sim:mac5000");
        }
    }
}

#[test]
fn a_tiger_is_found_unharmed_and_is_not_called_an_ms2000() {
    let tiger = "tiger,cards=xy+piezo+wheels+turret+led+mirror+logic,crisp";
    finds_at_each_rate(tiger, b"", &[9600, 115_200], Some("high"));
    for last_words in [&b"VB F=1\r"[..], b"MOVREL X=1000"] {
        let found = Patient::new(tiger).examine_unharmed(last_words, &["baud:115200"]);
        assert_eq!(found.description, "ASI Tiger (v3.42)");
    }
    let described = |faults| Patient::new("ms2000").examine_unharmed(b"", faults).description;
    assert_eq!(described(&[]), "ASI MS-2000 (Version: USB-9.52)");
}

#[test]
fn an_ms2000_is_found_unharmed_in_either_format() {
    finds_at_each_rate("ms2000", b"\xFFA", ASI_RATES, Some("high"));
    finds_at_each_rate("ms2000", b"\xFFB", ASI_RATES, Some("low"));
}

#[test]
fn an_sm1_is_found_unharmed() {
    finds_at_each_rate("sm1", b"", SM1_RATES, None);
}

#[test]
fn the_other_parity_is_found() {
    let sm1 = Patient::new("sm1").examine_unharmed(b"", &["parity", "baud:9600"]);
    assert_eq!((sm1.baud, sm1.parity.as_deref()), (Some(9600), Some("even")));
    let ludl = Patient::new("mac5000").examine_unharmed(b"\xFFB", &["parity"]);
    assert_ne!(ludl.parity.as_deref(), Some("none"));
}

#[test]
fn thorlabs_units_and_the_bridge_are_found_unharmed() {
    for (model, named) in [
        ("kdc101", "KDC101"),
        ("bsc203", "BSC"),
        ("bbd303", "BBD303"),
        ("mpc320", "MPC320"),
        ("kst101,reports=KST301", "KST301"),
        ("1811", "bridge"),
    ] {
        let found = Patient::new(model).examine_unharmed(b"", &["baud:115200"]);
        assert!(found.description.contains(named), "{found:?}");
    }
}

#[test]
fn a_controller_whose_replies_are_lost_comes_through_every_probe_unharmed() {
    let cases = [("kdc101", ""), ("1811", ""), ("sm1", ""), ("ms2000", "A"), ("ms2000", "B")];
    for (model, format) in cases.into_iter().chain([("mac5000", "A"), ("mac5000", "B")]) {
        let patient = Patient::new(model);
        patient.open().axes()[0].move_by(crate::counts(500.0)).unwrap();
        let (before, axis) = (patient.state(), &patient.simulator.axes()[0]);
        let truth = patient.simulator.true_position(axis);
        format.bytes().for_each(|format| _ = patient.tell(&[0xFF, format]));
        patient.simulator.inject("missing:1").unwrap();
        patient.simulator.inject(&format!("baud:{}", patient.simulator.line().baud)).unwrap();

        let began = patient.clock.now();
        let error = examine(patient.dialer(), drop).unwrap_err();
        assert!(error.to_string().contains("is silent"), "{error}");
        assert!(patient.clock.now() - began < Duration::from_secs(45));
        patient.simulator.clear_faults();
        patient.clock.sleep(Duration::from_secs(15));
        assert_eq!((patient.state(), patient.simulator.true_position(axis)), (before, truth));
    }
}

#[test]
fn the_address_holds_what_was_found() {
    let found = || Found {
        protocol: &leadscrew_protocol::ludl::PROTOCOL,
        format: Some("low"),
        identity: None,
        needs_pacing: false,
        title: "",
        advice: None,
    };
    let address = |name, line| describe(name, line, found()).address;
    let line = LineSettings::new(19200, Parity::Even, 1);
    assert_eq!(
        address("COM3", Some(line)),
        "ludl:COM3,baud=19200,parity=even,stop_bits=1,format=low"
    );
    assert_eq!(address("tcp://127.0.0.1:4001", None), "ludl:tcp://127.0.0.1:4001,format=low");
}
