//! Turns a file's bytes into text, whichever editor or system saved it.

use std::io::{self, Read};

use flate2::bufread::MultiGzDecoder;
use peerwatt_core::Problem;

/// The most bytes that a gzip archive may unpack to.
const LARGEST_UNPACKED: u64 = 512 << 20;

/// An input file, decoded, with `\n` ending its lines.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Text {
    /// What messages call the file.
    pub name: String,
    /// What it holds.
    pub content: String,
}

impl Text {
    /// A fault at a line, counted from 1.
    pub fn problem_at(&self, line: usize, message: impl Into<String>) -> Problem {
        Problem::in_file(&self.name, Some(line), message)
    }

    /// A fault in the file as a whole.
    pub fn problem(&self, message: impl Into<String>) -> Problem {
        Problem::in_file(&self.name, None, message)
    }
}

/// Reads UTF-8, UTF-16 of either byte order, or else Windows-1252, plain or gzipped. Lines keep
/// their numbers.
pub fn decode(name: &str, bytes: &[u8]) -> Result<Text, Problem> {
    let refuse = |message: &str| Problem::in_file(name, None, message);
    let gzipped = bytes.starts_with(&[0x1f, 0x8b]);
    let unpacked = gzipped.then(|| gunzip(bytes, LARGEST_UNPACKED)).transpose();
    let unpacked = unpacked.map_err(|cause| refuse(&cause))?;
    let bytes = unpacked.as_deref().unwrap_or(bytes);
    let mut content = match bytes {
        [b'P', b'K', 3, 4, ..] => {
            return Err(refuse(
                "this is a zip archive or a workbook: unpack it, or save it as CSV",
            ));
        }
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [1..=0xff, 0, 1..=0xff, 0, ..] => utf16(bytes, u16::from_le_bytes),
        [0, 1..=0xff, 0, 1..=0xff, ..] => utf16(bytes, u16::from_be_bytes),
        _ => Some(eight_bit(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes))),
    }
    .ok_or_else(|| refuse("this starts as UTF-16 text, but is damaged or cut short"))?;

    // Old DOS tools end a file with Ctrl-Z, and joining files leaves byte-order marks inside.
    content.truncate(content.trim_end_matches('\x1a').len());
    if content.contains('\u{feff}') {
        content = content.replace('\u{feff}', "");
    }
    if content.contains('\r') {
        // Python's `csv` module writes `\r\r\n` to a file opened as text on Windows.
        content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    if content.bytes().any(|byte| byte < b' ' && !byte.is_ascii_whitespace()) {
        return Err(refuse("this is not a text file: it holds control characters"));
    }
    Ok(Text { name: name.to_owned(), content })
}

fn gunzip(bytes: &[u8], limit: u64) -> Result<Vec<u8>, String> {
    let damaged = |error| format!("this gzip archive is damaged or cut short: {error}");
    let reader = || MultiGzDecoder::new(bytes).take(limit + 1);
    // Measuring first means that a small archive of a huge file takes no memory.
    let size = io::copy(&mut reader(), &mut io::sink()).map_err(damaged)?;
    if size > limit {
        return Err(format!("this gzip archive holds over {} MiB: unpack it first", limit >> 20));
    }
    let mut unpacked = Vec::with_capacity(size as usize);
    reader().read_to_end(&mut unpacked).map_err(damaged)?;
    Ok(unpacked)
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Option<String> {
    let (pairs, []) = bytes.as_chunks::<2>() else { return None };
    char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<_, _>>().ok()
}

fn eight_bit(bytes: &[u8]) -> String {
    /// Where Windows-1252 differs from Latin-1: the bytes from 0x80 to 0x9f.
    const WINDOWS: [char; 32] = [
        '€', '\u{81}', '‚', 'ƒ', '„', '…', '†', '‡', 'ˆ', '‰', 'Š', '‹', 'Œ', '\u{8d}', 'Ž',
        '\u{8f}', '\u{90}', '‘', '’', '“', '”', '•', '–', '—', '˜', '™', 'š', '›', 'œ', '\u{9d}',
        'ž', 'Ÿ',
    ];
    let windows = |&byte: &u8| match byte {
        0x80..=0x9f => WINDOWS[usize::from(byte - 0x80)],
        _ => char::from(byte),
    };
    str::from_utf8(bytes).map_or_else(|_| bytes.iter().map(windows).collect(), str::to_owned)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn every_encoding_and_line_ending_gives_the_same_text() {
        let clean = "site\n\nZürich – 5 €\n";
        let wide = |text: &str, bytes: fn(u16) -> [u8; 2]| -> Vec<u8> {
            text.encode_utf16().flat_map(bytes).collect()
        };
        let marked = format!("\u{feff}{clean}");
        for bytes in [
            marked.clone().into_bytes(),
            clean.replace('\n', "\r\n").into_bytes(),
            clean.replace('\n', "\r\r\n").into_bytes(),
            clean.replace('\n', "\r").into_bytes(),
            wide(&marked, u16::to_le_bytes),
            wide(&marked, u16::to_be_bytes),
            wide(clean, u16::to_le_bytes),
            wide(clean, u16::to_be_bytes),
            b"site\n\nZ\xfcrich \x96 5 \x80\n\x1a".to_vec(),
        ] {
            assert_eq!(decode("f", &bytes).unwrap().content, clean, "{bytes:?}");
        }
    }

    #[test]
    fn a_gzip_archive_is_unpacked_up_to_a_limit() {
        let mut packed = Vec::new();
        let mut packer = flate2::read::GzEncoder::new(&b"0 1 2\r\n"[..], Default::default());
        packer.read_to_end(&mut packed).unwrap();
        assert_eq!(decode("f", &packed.repeat(2)).unwrap().content, "0 1 2\n0 1 2\n");
        assert!(gunzip(&packed, 7).is_ok());
        assert!(gunzip(&packed, 6).unwrap_err().contains("unpack it first"));
        assert!(gunzip(&packed[..packed.len() - 1], 7).unwrap_err().contains("cut short"));
    }

    #[test]
    fn what_is_not_text_is_refused_by_name() {
        for (bytes, cause) in [
            (&b"\x1f\x8b\x08"[..], "gzip"),
            (b"PK\x03\x04", "workbook"),
            (b"\x7fELF\x02\x01\0\0", "not a text file"),
            (b"\xff\xfea\0b", "cut short"),
        ] {
            let message = decode("f.csv", bytes).unwrap_err().to_string();
            assert!(message.starts_with("f.csv: ") && message.contains(cause), "{message}");
        }
    }

    proptest! {
        #![proptest_config(peerwatt_core::testing::seeded_cases!(500))]
        #[test]
        fn decoded_text_has_no_carriage_return_or_nul(bytes in prop::collection::vec(any::<u8>(), 0..12)) {
            if let Ok(text) = decode("f", &bytes) {
                prop_assert!(!text.content.contains(['\r', '\0']));
            }
        }
    }
}
