//! The least that makes an .xlsx workbook.

use std::io::{Cursor, Write};

use zip::ZipWriter;
use zip::write::SimpleFileOptions;

/// A sheet's XML for lines of cells between commas. `=1+2:3` is a formula and its saved value.
pub fn sheet(table: &str) -> String {
    let mut xml = String::from("<worksheet><sheetData>\n");
    for (line, row) in table.lines().zip(1..) {
        xml += &format!("<row r=\"{row}\">");
        for (cell, column) in line.split(',').zip('A'..).filter(|(cell, _)| !cell.is_empty()) {
            let (kind, content) = match cell.strip_prefix('=').and_then(|f| f.split_once(':')) {
                Some((formula, value)) => ("n", format!("<f>{formula}</f><v>{value}</v>")),
                None if cell.parse::<f64>().is_ok() => ("n", format!("<v>{cell}</v>")),
                None => ("inlineStr", format!("<is><t>{cell}</t></is>")),
            };
            xml += &format!("<c r=\"{column}{row}\" t=\"{kind}\">{content}</c>");
        }
        xml += "</row>\n";
    }
    xml + "</sheetData></worksheet>"
}

/// Packs sheets, each with its name.
pub fn workbook(sheets: &[(&str, &[u8])]) -> Vec<u8> {
    const KINDS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, content: &[u8]| {
        let options = SimpleFileOptions::default().compression_level(Some(1));
        archive.start_file(name, options).unwrap();
        archive.write_all(content).unwrap();
    };
    let link = |id: &str, kind: &str, target: &str| {
        format!(r#"<Relationship Id="{id}" Type="{KINDS}/{kind}" Target="{target}"/>"#)
    };
    let (mut names, mut links) = (String::new(), String::new());
    for ((name, xml), id) in sheets.iter().zip(1..) {
        add(&format!("xl/worksheets/sheet{id}.xml"), xml);
        names += &format!(r#"<sheet name="{name}" sheetId="{id}" r:id="s{id}"/>"#);
        links += &link(&format!("s{id}"), "worksheet", &format!("worksheets/sheet{id}.xml"));
    }
    let book = format!(r#"<workbook xmlns:r="{KINDS}"><sheets>{names}</sheets></workbook>"#);
    add("xl/workbook.xml", book.as_bytes());
    let top = link("top", "officeDocument", "xl/workbook.xml");
    for (name, links) in [("_rels/.rels", top), ("xl/_rels/workbook.xml.rels", links)] {
        add(name, format!("<Relationships>{links}</Relationships>").as_bytes());
    }
    archive.finish().unwrap().into_inner()
}
