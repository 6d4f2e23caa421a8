//! Lists to loop over, for the tests of every crate. An empty list fails the test.
#![allow(dead_code)]

/// Collects `items` for a loop that would check nothing if there were none.
#[track_caller]
pub fn nonempty<T>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let items = Vec::from_iter(items);
    assert!(!items.is_empty(), "the list to check is empty");
    items
}

/// The rows of a tab-separated table, without its header.
pub fn rows(table: &str) -> Vec<Vec<&str>> {
    nonempty(table.lines().skip(1).map(|line| line.split('\t').collect()))
}

/// The rows of a table under `testdata/`.
pub fn table(name: &str) -> Vec<Vec<String>> {
    let path = format!("{}/../../testdata/{name}", env!("CARGO_MANIFEST_DIR"));
    let text = std::fs::read_to_string(path).unwrap();
    rows(&text).into_iter().map(|row| row.into_iter().map(str::to_owned).collect()).collect()
}
