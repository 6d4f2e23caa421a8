//! Finding the values in what a measuring program prints.

use super::Column;
use super::cell::Cell;

/// The column of a number that is printed with no name.
const UNNAMED: &str = "value";

/// Each `name=value`, or if there is none, the one line that is a number.
pub(super) fn values(output: &str) -> Vec<(Column, Cell)> {
    let lines = || output.trim_start_matches('\u{feff}').split(['\n', '\r']);
    let named = Vec::from_iter(lines().flat_map(pairs).map(|(name, text)| value(name, text)));
    let bare = lines().map(|line| value(UNNAMED, line.trim()));
    match &Vec::from_iter(bare.filter(|(_, cell)| cell.number().is_some()))[..] {
        [only] if named.is_empty() => vec![only.clone()],
        _ => named,
    }
}

fn is_separator(c: char) -> bool {
    c.is_whitespace() || ",;".contains(c)
}

/// The name that `text` begins with, and what follows its `=`.
fn split_name(text: &str) -> Option<(&str, &str)> {
    let end = text.find(|c: char| !c.is_alphanumeric() && !"_.-".contains(c))?;
    let rest = text[end..].trim_start().strip_prefix('=')?;
    text.starts_with(|c: char| c.is_alphabetic() || c == '_').then_some((&text[..end], rest))
}

/// Where the first name that follows a separator begins.
fn next_name(text: &str) -> Option<usize> {
    let mut starts = text.match_indices(is_separator).map(|(at, found)| at + found.len());
    starts.find(|at| {
        text[*at..].starts_with(|c| !is_separator(c)) && split_name(&text[*at..]).is_some()
    })
}

/// A value lasts until the next name, unless it is in quotes.
fn pairs(line: &str) -> Vec<(&str, &str)> {
    let (mut pairs, mut next) = (Vec::new(), split_name(line));
    next = next.or_else(|| split_name(&line[next_name(line)?..]));
    while let Some((name, rest)) = next {
        let quoted = rest.trim_start().strip_prefix('"').and_then(|inner| inner.split_once('"'));
        let from = quoted.map_or(0, |(_, after)| rest.len() - after.len());
        let end = next_name(&rest[from..]).map_or(rest.len(), |at| from + at);
        pairs.push((name, rest[..end].trim_start().trim_end_matches(is_separator)));
        next = split_name(&rest[end..]);
    }
    pairs
}

fn value(name: &str, text: &str) -> (Column, Cell) {
    if let Some(inner) = text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        return (Column::new(name, None), Cell::Text(inner.to_owned()));
    }
    match text.split_once(' ').map(|(number, unit)| (Cell::guess(number), unit.trim())) {
        Some((number @ Cell::Number(_), unit)) if is_unit(unit) => {
            (Column::new(name, Some(unit)), number)
        }
        _ => (Column::new(name, None), Cell::guess(text)),
    }
}

/// Only these count, so that `3 cells` stays text.
fn is_unit(word: &str) -> bool {
    const PLAIN: [&str; 8] = ["%", "dB", "dBm", "deg", "degC", "°", "°C", "counts"];
    const PREFIXED: [&str; 12] = ["V", "A", "W", "J", "Hz", "s", "m", "K", "N", "Pa", "Ohm", "rad"];
    let word = word.strip_suffix("/s").unwrap_or(word);
    let base = word.strip_prefix(['f', 'p', 'n', 'u', '\u{b5}', '\u{3bc}', 'm', 'k', 'M', 'G']);
    PLAIN.contains(&word) || [word, base.unwrap_or(word)].iter().any(|own| PREFIXED.contains(own))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_and_text_are_told_apart() {
        for (output, expected) in [
            ("a=1 b=-2.50\r\nc = +1.5E-03", "a:1|b:-2.50|c:+1.5E-03"),
            ("ready\ngot x=1e5, y=nan; z=", "x:1e5|y:nan|z:"),
            ("id=007 big=12345678901234567890", "id:'007|big:'12345678901234567890"),
            ("note=two words f==SUM(A1)", "note:two words|f:'=SUM(A1)"),
            ("s=\"1e5\" t=\"a b=c\" u=#3", "s:'1e5|t:a b=c|u:\"#3\""),
            ("p=1.5 mW n=3 cells well=1A", "p (mW):1.5|n:3 cells|well:1A"),
            ("reading\n 0.25\n", "value:0.25"),
            ("1\n2\n", ""),
            ("= é=é =3 \"", "é:\"é =3 \"\"\""),
        ] {
            let found = values(output).into_iter();
            let found = found.map(|(column, cell)| format!("{column}:{}", cell.to_csv()));
            assert_eq!(Vec::from_iter(found).join("|"), expected);
        }
    }
}
