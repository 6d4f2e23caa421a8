//! What the name of a column, a key or a device says about it.

use crate::plan::COORDINATES;
use crate::{Unit, parse_duration};

/// Longer text is no name, and takes no time or memory as one.
const LONGEST: usize = 200;

/// The words of a name, in lower case.
pub(super) fn words(name: &str) -> Vec<String> {
    if name.len() > LONGEST {
        return Vec::new();
    }
    // A wrong code page turns `µm` into `?m`, which must not be read as metres.
    let name = name.to_lowercase().replace("?m", "um").replace("\u{fffd}m", "um");
    let words = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(str::to_owned).collect()
}

/// `dZPosition` as `d Z Position`.
pub(super) fn spaced(name: &str) -> String {
    let letters = Vec::from_iter(name.chars().take(LONGEST + 1));
    let mut spaced = String::new();
    for (index, letter) in letters.iter().enumerate() {
        let is_lower = |index| letters.get(index).is_some_and(|c: &char| c.is_lowercase());
        if index > 0 && letter.is_uppercase() && (is_lower(index - 1) || is_lower(index + 1)) {
            spaced.push(' ');
        }
        spaced.push(*letter);
    }
    spaced
}

/// Whether what stands under this name is a unit.
pub(super) fn is_unit_key(name: &str) -> bool {
    ["unit", "units", "einheit", "unité"].iter().any(|key| name.eq_ignore_ascii_case(key))
}

/// A unit by its symbol or spelled out, in brackets or not.
pub(super) fn unit(text: &str) -> Option<Unit> {
    let [word] = &words(text)[..] else { return None };
    let singular = word.strip_suffix('s').unwrap_or(word);
    match singular.strip_suffix("meter").or(singular.strip_suffix("metre")) {
        Some("nano") => Some(Unit::Nanometre),
        Some("micro" | "mikro") => Some(Unit::Micrometre),
        Some("milli") => Some(Unit::Millimetre),
        Some("centi") => Some(Unit::Centimetre),
        Some("") => Some(Unit::Metre),
        _ if word == "inches" => Some(Unit::Inch),
        // UTF-8 that was opened as Windows-1252, and saved again.
        _ if word == "âµm" => Some(Unit::Micrometre),
        _ => word.parse().ok(),
    }
}

/// The words of `Stage X position (in mm)` that matter: `x` and `mm`.
pub(super) fn essence(name: &str) -> Vec<String> {
    const FILLERS: [&str; 5] = ["position", "pos", "stage", "coordinate", "coord"];
    let bare = |word: &String| {
        let strip = |filler: &&str| word.strip_prefix(filler).or(word.strip_suffix(filler));
        FILLERS.iter().find_map(strip).unwrap_or(word).to_owned()
    };
    let mut words: Vec<_> = words(name).iter().map(bare).filter(|word| !word.is_empty()).collect();
    if words.len() == 3 && words[1] == "in" {
        words.remove(1);
    }
    words
}

/// Whether `name` says `coordinate`, perhaps with a unit, and no more.
pub(super) fn is_coordinate(name: &str, coordinate: &str) -> bool {
    match &essence(name)[..] {
        [only] => only == coordinate,
        [first, second] => first == coordinate && unit(second).is_some(),
        _ => false,
    }
}

/// The unit that `name` ends in.
pub(super) fn unit_of(name: &str) -> Option<Unit> {
    unit(essence(name).get(1..)?.last()?)
}

/// The name of a part's column without its unit, and that unit, which may be a time. Whatever is in
/// brackets counts as one, so that an unknown unit is refused.
pub(super) fn split_unit(name: &str) -> (&str, &str) {
    let name = name.trim();
    let bracketed =
        name.strip_suffix([')', ']', '）']).and_then(|rest| rest.rsplit_once(['(', '[', '（']));
    let is_unit = |word: &str| unit(word).is_some() || parse_duration(&format!("1{word}")).is_ok();
    let ending = || name.rsplit_once([' ', '_']).filter(|(_, word)| is_unit(word));
    let (name, stated) = bracketed.or_else(ending).unwrap_or((name, ""));
    match stated.trim() {
        "°" | "degrees" => (name, "deg"),
        stated => (name, unit(stated).map_or(stated, |unit| unit.symbol())),
    }
}

pub(super) fn is_in_pixels(name: &str) -> bool {
    words(name).iter().any(|word| ["px", "pix", "pixel", "pixels"].contains(&word.as_str()))
}

/// Whether it could hold a place of the stage or the focus, as `Focus`, `Z2` and `XM` could.
pub(super) fn is_like_a_coordinate(name: &str) -> bool {
    const PARTS: &str = "focus focal height depth piezo galvo drive fokus höhe hauteur";
    const ENDINGS: [&str; 9] = ["", "y", "yz", "m", "s", "axis", "pos", "position", "stage"];
    let is_axis = |word: &String| {
        let rest = COORDINATES.iter().find_map(|axis| word.strip_prefix(axis));
        rest.is_some_and(|rest| {
            let rest = rest.trim_end_matches(|c: char| c.is_ascii_digit());
            ENDINGS.contains(&rest) || rest.starts_with("pos") || unit(rest).is_some()
        })
    };
    let whole = words(name).join(" ");
    unit_of(name).is_some()
        || essence(name).iter().any(is_axis)
        || PARTS.split(' ').any(|part| whole.contains(part))
}

/// Whether it is the setting of a hardware autofocus, whose numbers are no heights.
pub(super) fn is_autofocus(name: &str) -> bool {
    const PARTS: &str = "offset pfs autofocus perfectfocus definitefocus adaptivefocus focuslock \
        hardwarefocus purefocus pgfocus crisp zdc";
    let words = words(name);
    let whole = words.concat();
    PARTS.split_whitespace().any(|part| whole.contains(part))
        || words.iter().any(|w| w == "af" || w == "afc")
}

/// Whether it could say if a point is to be visited.
pub(super) fn is_like_a_switch(name: &str) -> bool {
    const SWITCHES: &str = "enable enabled disable disabled use used active inactive check checked \
        select selected include included exclude excluded skip skipped ignore ignored visit \
        acquire keep valid on off aktiv actif";
    let is_switch = |word: &str| SWITCHES.split_whitespace().any(|switch| switch == word);
    words(name).iter().any(|word| is_switch(word) || word.strip_prefix("is").is_some_and(is_switch))
}

/// On or off, as files spell them.
pub(super) fn switch(text: &str) -> Option<bool> {
    let is_any = |words: &str| words.split(' ').any(|word| text.trim().eq_ignore_ascii_case(word));
    let is_on = is_any("true yes on 1 wahr ja vrai oui");
    (is_on || is_any("false no off 0 falsch nein faux non")).then_some(is_on)
}

/// A piece of a file, fit to stand in a message.
pub(super) fn cite(text: &str) -> String {
    let mut rest = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let start = String::from_iter(rest.by_ref().take(60));
    format!("`{start}{}`", if rest.next().is_some() { "…" } else { "" })
}
