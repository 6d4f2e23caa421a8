//! A commented rig file to start from.

use crate::files::quoted;
use crate::{AxisInfo, OpenOptions, Result, RigInfo, Unit};

const RULES: &str = r#"
# A virtual axis: a direction in the space of real ones.
# [axes.approach]
# along = { x = 0.866, z = -0.5 }

# A named position.
# [positions.load]
# x = "10mm"

# A box that no move may enter.
# [zones.clamp]
# x = { min = "20mm", max = "30mm" }
# z = { min = "1mm" }

# z goes to -1 mm or below before x or y travels.
# [retract]
# axis = "z"
# max = "-1mm"
# before = ["x", "y"]
"#;

impl OpenOptions {
    /// Opens `addresses` and returns a commented rig file that lists what they have.
    pub fn draft_rig_file(&self, addresses: &[impl AsRef<str>]) -> Result<String> {
        let mut text = "version = 1\n\n[controllers]\n".to_owned();
        let mut prefixes = Vec::new();
        for address in addresses.iter().map(AsRef::as_ref) {
            let prefix = crate::link::Address::parse(address)?.protocol.prefix;
            prefixes.push(prefix);
            let name = match prefixes.iter().filter(|other| **other == prefix).count() {
                1 => prefix.to_owned(),
                number => format!("{prefix}_{number}"),
            };
            text += &format!("{name} = {}\n", quoted(address));
        }
        let rig = super::open(self, &text)?;
        Ok(text + &parts(rig.info()) + RULES)
    }
}

/// The names of the axes. With several controllers, x, y and z go to the first axes that their own
/// controllers call so, and failing that to linear ones that have only a number.
fn axis_names(rig: &RigInfo) -> Vec<&str> {
    const COORDINATES: [&str; 3] = ["x", "y", "z"];
    let mut names = Vec::from_iter(rig.axes.iter().map(|axis| axis.name.as_str()));
    for coordinate in COORDINATES.into_iter().filter(|_| rig.controllers.len() > 1) {
        let rank = |axis: &AxisInfo| match axis.channel.parse::<u32>() {
            _ if axis.channel.eq_ignore_ascii_case(coordinate) => Some(0),
            _ if axis.focus && coordinate == "z" => Some(1),
            Ok(_) if axis.unit == Unit::Micrometre => Some(2),
            Ok(_) if axis.unit == Unit::Counts => Some(3),
            _ => None,
        };
        let is_free =
            |index: &usize| names[*index] == coordinate || !COORDINATES.contains(&names[*index]);
        let free = (0..names.len()).filter(is_free);
        if let Some((_, best)) = free.filter_map(|own| Some((rank(&rig.axes[own])?, own))).min() {
            names[best] = coordinate;
        }
    }
    names
}

fn parts(rig: &RigInfo) -> String {
    let table = |section: &str, name: &str, controller: &str, channel: &str| {
        let bare = name.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
        let name = if bare { name.to_owned() } else { quoted(name) };
        let (controller, channel) = (quoted(controller), quoted(channel));
        format!("\n[{section}.{name}]\ncontroller = {controller}\nchannel = {channel}\n")
    };
    let mut text =
        "\n# Name the axes as you like; `leadscrew run` looks for x, y and z.".to_owned();
    if rig.controllers.len() > 1 {
        text += "\n# Those three went to the first controllers that have them: check each below.";
    }
    for (axis, name) in rig.axes.iter().zip(axis_names(rig)) {
        text += &table("axes", name, &axis.controller, &axis.channel);
        let unit = if axis.unit == Unit::Degree { "deg" } else { "mm" };
        if axis.unit == Unit::Counts {
            text += "# It moves in counts until it has one of these, from its data sheet:\n\
                     # step = \"SIZE OF A COUNT\"\n\
                     # stage = \"MODEL\"   # for a stage that leadscrew knows by name\n";
        }
        let reach = if axis.focus && unit == "mm" { 0.1 } else { 5.0 };
        text += &format!(
            "# unit = \"{unit}\"   # of bare numbers, and for display\n\
             # direction = -1   # position = the controller's position x direction + offset\n\
             # offset = \"0{unit}\"\n\
             # min = \"-{reach}{unit}\"   # soft limits: a move beyond them is refused\n\
             # max = \"{reach}{unit}\"\n\
             # speed = \"1{unit}/s\"\n"
        );
    }
    for selector in &rig.selectors {
        text += &table("selectors", &selector.name, &selector.controller, &selector.channel);
        text += "# labels = [\"DAPI\", \"GFP\"]\n";
    }
    for shutter in &rig.shutters {
        text += &table("shutters", &shutter.name, &shutter.controller, &shutter.channel);
    }
    for own in rig.instruments.iter().filter(|own| !own.watched.is_empty()) {
        text += &table("instruments", &own.name, &own.controller, &own.channel);
    }
    text
}
