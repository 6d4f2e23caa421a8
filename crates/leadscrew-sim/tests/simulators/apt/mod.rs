//! What the APT motor simulators do that no driver call reaches.

mod clients;

use std::collections::BTreeSet;
use std::time::Duration;

use leadscrew_protocol::Fields;
use leadscrew_protocol::apt::{Frame, Framer, Piece, UNIT};
use leadscrew_sim::Simulator;

struct Bench(Simulator);

impl Bench {
    fn new(spec: &str) -> Self {
        Self(Simulator::new(&format!("{spec},baud=0")).unwrap())
    }

    /// Sends `NAME field=value...`.
    fn tell(&self, message: &str) -> &Self {
        let mut words = message.split_whitespace();
        let frame = Frame::named(words.next().unwrap(), &Fields::parse(words), UNIT).unwrap();
        self.0.write(&frame.to_bytes());
        self
    }

    /// What arrives in the next `millis`.
    fn hear(&self, millis: u64) -> Vec<Frame> {
        self.0.run_for(Duration::from_millis(millis));
        let whole = |piece| match piece {
            Piece::Frame(frame) => frame,
            noise => panic!("{noise:?}"),
        };
        Framer::default().feed(&self.0.read()).into_iter().map(whole).collect()
    }

    fn ids(&self, millis: u64) -> Vec<u16> {
        self.hear(millis).iter().map(|frame| frame.id).collect()
    }

    fn ask(&self, request: &str, field: &str) -> i64 {
        let (_, fields) = self.tell(request).hear(1).pop().expect(request).describe().unwrap();
        fields.get(field).unwrap().as_int().unwrap()
    }

    fn position(&self) -> f64 {
        self.0.true_position("1").unwrap().round()
    }
}

#[test]
fn a_model_is_silent_on_what_it_does_not_know_and_at_a_wrong_address() {
    let cube = Bench::new("kdc101");
    assert_eq!(cube.tell("MOT_REQ_DCPIDPARAMS").ids(100), [0x04A2]);
    assert!(cube.tell("MOT_REQ_BOWINDEX").tell("MOT_REQ_STATUSUPDATE").ids(100).is_empty());
    assert!(cube.tell("HW_REQ_INFO dest=0x11").tell("HW_REQ_INFO dest=0x22").ids(100).is_empty());
}

#[test]
fn the_stream_stops_after_fifty_messages_and_a_keep_alive_restarts_it() {
    let cube = Bench::new("kdc101");
    assert_eq!(cube.tell("HW_START_UPDATEMSGS").ids(8_050), [0x0491; 50]);
    assert!(cube.tell("MOT_MOVE_ABSOLUTE position=100").ids(2_000).is_empty());
    assert_eq!(cube.ask("MOT_REQ_POSCOUNTER", "position"), 100);
    assert_eq!(cube.tell("MOT_ACK_DCSTATUSUPDATE").ids(1_000), [0x0491; 10]);
    assert!(cube.tell("HW_STOP_UPDATEMSGS").ids(1_000).is_empty());
}

#[test]
fn a_jog_makes_one_step_or_runs_until_stopped() {
    let cube = Bench::new("kdc101");
    let params = "MOT_SET_JOGPARAMS step_size=500 acceleration=400 max_velocity=772981 stop_mode=2";
    cube.tell(&format!("{params} mode=step"));
    assert_eq!(cube.tell("MOT_MOVE_JOG direction=forward").ids(2_000), [0x0464]);
    assert_eq!(cube.position(), 500.0);
    cube.tell(&format!("{params} mode=continuous"));
    assert!(cube.tell("MOT_MOVE_JOG direction=forward").ids(3_000).is_empty());
    assert_eq!(cube.ask("MOT_REQ_STATUSBITS", "status_bits") & 0xC0, 0x40);
    assert_eq!(cube.tell("MOT_MOVE_STOP").ids(2_000), [0x0466]);
}

#[test]
fn only_a_servo_that_is_enabled_hunts() {
    for (model, expected) in [("kdc101", -1..=1), ("kbd101", 0..=0), ("kst101", 0..=0)] {
        let unit = Bench::new(&format!("{model},dither=on"));
        let readings = (0..200).map(|_| unit.ask("MOT_REQ_POSCOUNTER", "position"));
        assert_eq!(BTreeSet::from_iter(readings), expected.collect(), "{model}");
    }
}

#[test]
fn a_move_against_the_backlash_overshoots_by_it() {
    let cube = Bench::new("kdc101");
    cube.tell("MOT_SET_GENMOVEPARAMS backlash=1000")
        .tell("MOT_MOVE_ABSOLUTE position=9000")
        .ids(3_000);
    cube.0.record_path(Duration::from_millis(10));
    assert_eq!(cube.tell("MOT_MOVE_ABSOLUTE position=5000").ids(3_000), [0x0464]);
    let lowest = cube.0.take_path().iter().map(|sample| sample.counts[0]).fold(f64::MAX, f64::min);
    assert_eq!((lowest.round(), cube.position()), (4000.0, 5000.0));
}

#[test]
fn limits_end_a_move_as_stopped_and_show_in_the_status() {
    let cube = Bench::new("kdc101");
    assert_eq!(cube.tell("MOT_MOVE_ABSOLUTE position=-900000").ids(5_000), [0x0466]);
    assert_eq!(cube.ask("MOT_REQ_STATUSBITS", "status_bits") & 0xF, 0x2);
    cube.tell("MOT_SET_LIMSWITCHPARAMS cw_hard=2 ccw_hard=2 cw_soft=700 ccw_soft=0 limit_mode=2");
    assert_eq!(cube.tell("MOT_MOVE_ABSOLUTE position=9000").ids(5_000), [0x0466]);
    assert_eq!(cube.position(), 700.0);
    assert_eq!(cube.ask("MOT_REQ_STATUSBITS", "status_bits") & 0xF, 0x4);
}

#[test]
fn a_trigger_edge_starts_the_stored_move_once() {
    let k_cube = "MOT_SET_KCUBETRIGIOCONFIG mode1=2 polarity1=1 mode2=0x0B polarity2=1";
    let setups = [
        ("kdc101", k_cube),
        ("bsc201,power_up=usable", "MOT_SET_TRIGGER mode=0x1B"),
        ("tbd001,fault=starts-enabled", "MOT_SET_TRIGGER mode=0x33"),
    ];
    for (model, setup) in setups {
        let unit = Bench::new(model);
        unit.tell(setup).tell("MOT_SET_MOVERELPARAMS distance=3000").ids(1);
        unit.0.set_input("1.trigger1", 1.0).unwrap();
        assert_eq!(unit.0.output("1.trigger2"), Ok(1.0), "{model}");
        assert_eq!(unit.ids(3_000), [0x0464], "{model}");
        unit.0.set_input("1.trigger1", 1.0).unwrap();
        unit.0.set_input("1.trigger1", 0.0).unwrap();
        assert!(unit.ids(3_000).is_empty(), "{model}");
        assert_eq!((unit.position(), unit.0.output("1.trigger2")), (3000.0, Ok(0.0)), "{model}");
    }
}

/// The manual's example, out to 20 and back: pulses at 10 and 15, then at 12.
#[test]
fn position_pulses_follow_their_schedule() {
    let cube = Bench::new("kdc101");
    cube.tell("MOT_SET_KCUBETRIGIOCONFIG mode1=0x0F polarity1=1 mode2=0 polarity2=1").tell(
        "MOT_SET_KCUBEPOSTRIGPARAMS start_forward=1000 interval_forward=500 pulses_forward=2 \
         start_reverse=1200 interval_reverse=500 pulses_reverse=1 pulse_width=100 cycles=1",
    );
    let pulses = [2000, 0, 2000].map(|target| {
        cube.tell(&format!("MOT_MOVE_ABSOLUTE position={target}")).ids(3_000);
        cube.0.output("1.pulses").unwrap()
    });
    assert_eq!(pulses, [2.0, 3.0, 3.0]);
}

#[test]
fn a_lab_jack_ends_its_moves_in_silence_until_it_has_homing_parameters() {
    let jack = Bench::new("mlj050");
    assert!(jack.tell("MOT_MOVE_RELATIVE distance=100").ids(1_000).is_empty());
    jack.tell("MOT_SET_HOMEPARAMS home_dir=2 limit_switch=1 home_velocity=65958132 offset=245760");
    assert_eq!(jack.tell("MOT_MOVE_RELATIVE distance=100").ids(1_000), [0x0464]);
}

#[test]
fn only_saved_parameters_survive_a_power_cycle() {
    let cube = Bench::new("kdc101");
    cube.tell("MOT_SET_GENMOVEPARAMS backlash=77").tell("MOT_SET_EEPROMPARAMS msg_id=0x043A");
    assert_eq!(
        cube.tell("MOT_SET_MOVEABSPARAMS position=5").ask("MOT_REQ_MOVEABSPARAMS", "position"),
        5
    );
    cube.0.inject("power-cycle:now").unwrap();
    cube.ids(3_000);
    assert_eq!(cube.ask("MOT_REQ_GENMOVEPARAMS", "backlash"), 77);
    assert_eq!(cube.ask("MOT_REQ_MOVEABSPARAMS", "position"), 0);
}

#[test]
fn a_solenoid_runs_its_cycles_and_its_interlock_closes_it() {
    let driver = Bench::new("tsc001");
    let open_after = |millis| {
        driver.ids(millis);
        driver.0.output("open").unwrap()
    };
    driver.tell("MOT_SET_SOL_CYCLEPARAMS on_time=4000 off_time=4000 cycles=2");
    driver.tell("MOT_SET_SOL_OPERATINGMODE mode=auto").tell("MOT_SET_SOL_STATE state=on");
    assert_eq!([500, 1000, 1000, 1000, 1000].map(open_after), [1.0, 0.0, 1.0, 0.0, 0.0]);
    driver.tell("MOT_SET_SOL_OPERATINGMODE mode=manual").tell("MOT_SET_SOL_STATE state=on");
    assert_eq!(open_after(5_000), 1.0);
    driver.0.set_input("interlock", 0.0).unwrap();
    assert_eq!(open_after(1), 0.0);
}
