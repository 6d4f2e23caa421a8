//! The lists that microscopes' own programs save as XML. The root element tells them apart.

mod leica;
mod nikon;
mod prairie;
mod stream;
mod zen;

use self::stream::Xml;
use super::names::cite;
use super::reading::Reading;
use crate::ErrorKind::Invalid;
use crate::Result;

pub(super) fn read(text: &str, reading: &mut Reading<'_>) -> Result<()> {
    let mut xml = Xml::new(text);
    let root = xml.root().map_err(|error| xml.blame(error))?;
    let read = match root.name() {
        "variant" => nikon::read,
        "StageMarks" => zen::read_marks,
        "HardwareExperiment" | "SampleHolder" => zen::read_experiment,
        "XYZStagePointDefinitionList" => leica::read,
        "StageLocations" => prairie::read,
        name if name.starts_with("matl:") => {
            return Err(Invalid.error(
                "it is an Olympus multi-area list, and this XML is not read, because it is not \
                 known which point of an area the stage goes to; copy the positions into a table",
            ));
        }
        name => {
            return Err(Invalid.error(format!(
                "this XML, whose root is {}, is not read: only the lists of Nikon NIS-Elements, \
                 Zeiss ZEN, Leica LAS X and Prairie View are; export the positions as a table",
                cite(name)
            )));
        }
    };
    read(&mut xml, &root, reading).and_then(|()| xml.finish()).map_err(|error| xml.blame(error))
}
