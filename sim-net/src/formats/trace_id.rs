//! The order in which nodes take a trace's ids. All traces share it, so that a node has one id in each.

/// Numbers come first, and a number at the end sorts by value: `p2` is before `p10`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct TraceId<Text> {
    prefix: Text,
    number: Option<u64>,
    pub text: Text,
}

impl<'a, Text: From<&'a str>> TraceId<Text> {
    pub fn new(text: &'a str) -> Self {
        let prefix = text.trim_end_matches(|c: char| c.is_ascii_digit());
        Self { prefix: prefix.into(), number: text[prefix.len()..].parse().ok(), text: text.into() }
    }
}
