//! The photonics messages of APT against the manual's list and examples.

use leadscrew_protocol::Fields;
use leadscrew_protocol::apt::photonics::{laser, nanotrak, piezo, quad};
use leadscrew_protocol::apt::{Frame, HOST, UNIT, rows};

use super::{frame, lists};

#[test]
fn every_row_of_the_list_is_declared_with_its_length_and_models() {
    let list = lists::rows(include_str!("../../../../testdata/apt/photonics.tsv"));
    assert_eq!(list.len(), 180 + 41);
    for entry in list {
        let [code, name, length, models] = entry[..] else { panic!("{entry:?}") };
        let id = u16::from_str_radix(&code[2..6], 16).unwrap();
        let sub = code.get(7..).map(|sub| u8::from_str_radix(sub, 16).unwrap());
        // A sub-message is listed under its SET, which a reading lacks; all have a GET.
        let id = id + 2 * u16::from(sub.is_some());
        let row = rows().find(|row| (row.code, row.traits.sub) == (id, sub)).expect(name);
        assert_eq!(row.name.rsplit('/').next(), Some(name));
        for model in models.split(' ').filter(|_| !row.name.ends_with("_OUTPUTLUT")) {
            assert!(row.is_known_to(model), "{name} on {model}");
        }
        assert!(!row.is_known_to("KDC101"), "{name}");
        if let Ok(length) = length.parse::<usize>() {
            let fields = if length == 0 { 2 } else { length - 2 * usize::from(sub.is_some()) };
            let mut body = vec![0; fields].into();
            row.decode(&mut body).expect(name);
            assert!(length == 0 || body.is_empty(), "{name} is too short");
            let sent = Frame::from_body(row, vec![0; fields].into(), HOST, UNIT).unwrap();
            assert_eq!(sent.to_bytes().len(), 6 + length, "{name}");
        }
    }
}

#[test]
fn every_vector_decodes_to_its_values_and_encodes_to_its_bytes() {
    let vectors = lists::rows(include_str!("../../../../testdata/apt/photonics-vectors.tsv"));
    assert_eq!(vectors.len(), 107);
    for vector in vectors {
        let (name, frame) = (vector[0], frame(vector[1]));
        let mut stated = Fields::parse(vector[2].split(' '));
        assert_eq!(Frame::named(name, &stated, UNIT).as_ref(), Ok(&frame), "{name}");
        for (field, address) in [("dest", frame.dest), ("source", frame.source)] {
            assert_eq!(stated.remove(field).unwrap().as_int(), Ok(address.into()));
        }
        let (read_name, read) = frame.describe().unwrap();
        assert_eq!((read_name, read.iter().count()), (name, stated.iter().count()));
        for (field, value) in stated.iter() {
            let value = value.as_int().map(|whole| whole as f64).or(value.as_float());
            assert_eq!(read.get(field).unwrap().as_float(), value, "{name} {field}");
        }
    }
}

#[test]
fn the_length_tells_floats_from_words() {
    let floats = frame("02 08 0A 00 81 50 0D 00 00 00 28 41 02 00 00 00");
    assert!(floats.read::<laser::GetDiode>().is_err());
    assert_eq!(floats.describe().unwrap().1.to_string(), "calib=10.5 polarity=2 (anode)");
    let sent = |calib| {
        let fields = Fields::parse([calib, "polarity=anode"]);
        Frame::named("LA_SET_PARAMS/LD_MISCPARAMS", &fields, UNIT).unwrap().to_bytes().len() - 6
    };
    assert_eq!([sent("calib=10"), sent("calib=10.0")], [8, 10]);
}

#[test]
fn nanotrak_status_bits_are_the_last_four_bytes_of_any_length() {
    for hex in ["04 00 81 50", "06 00 81 50 01 00", "0A 00 81 50 01 00 00 00 00 00"] {
        let read: nanotrak::GetStatusBits =
            frame(&format!("3F 06 {hex} 13 00 03 00")).read().unwrap();
        assert_eq!(read.status.bits(), 0x0003_0013);
    }
}

#[test]
fn a_length_in_doubt_is_written_back_as_it_came() {
    let ports = frame(&format!("72 08 22 00 81 50 0F{}", " 00".repeat(33)));
    let set = quad::SetPorts(ports.read::<quad::GetPorts>().unwrap().0);
    assert_eq!(Frame::new(&set, UNIT).unwrap().to_bytes().len(), 6 + 34);
}

#[test]
fn an_unlisted_sub_message_is_shown_as_bytes() {
    let (name, fields) = frame("42 08 04 00 81 50 63 00 01 02").describe().unwrap();
    assert_eq!((name, fields.to_string().as_str()), ("TEC_GET_PARAMS", "sub=99 data=[1, 2]"));
}

#[test]
fn scales_match_the_manuals_figures() {
    let near = |a: f64, b: f64| (a / b - 1.0).abs() < 1e-3;
    assert!(near(1266.0 * piezo::slew_step(150.0), 10.0));
    assert!(near(nanotrak::range_top("BNT001", 5).unwrap(), 30e-9));
    assert!(near(nanotrak::range_top("BNT001", 16).unwrap(), 10e-3));
    assert!(near(nanotrak::range_top("KNA101", 12).unwrap(), 166e-6));
    assert_eq!([nanotrak::range_top("KNA101", 16), nanotrak::range_top("TNA001", 4)], [None; 2]);
    assert!(near(laser::pot_current("TLD001", 255), 200.0));
    assert!(near(laser::pot_current("KLD101", 20), 17.3));
    assert!(near(laser::pot_current("KLD101", 255), 230.0));
}
