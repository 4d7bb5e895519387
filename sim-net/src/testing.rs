//! Support for this crate's tests.

use crate::formats::{Text, decode};

/// A file made by other people, from `../shared/inputs` beside the workspace. Their licences keep
/// these out of the repository, so a test that finds none says so and passes.
pub(crate) fn real_input(name: &str) -> Option<Text> {
    let path = format!("{}/../../shared/inputs/{name}", env!("CARGO_MANIFEST_DIR"));
    let bytes =
        std::fs::read(&path).inspect_err(|_| eprintln!("skipped: there is no {path}")).ok()?;
    Some(decode(name, &bytes).unwrap())
}
