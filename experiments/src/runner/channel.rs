//! What passes between the supervisor and a worker.
//!
//! The supervisor writes a run's number on a line of the worker's stdin. The worker answers on
//! stdout, which it shares with whatever a protocol prints, so an answer is a marked line of its own.

use std::io::{self, Write};

use tokio::io::{AsyncBufRead, AsyncBufReadExt, AsyncReadExt};

use crate::results::RunRecord;

/// A run's record, or why the worker can make no runs at all.
pub(super) type Answer = Result<RunRecord, String>;

const MARK: &[u8] = b"\0peerwatt\0";

/// Printed text is passed on in pieces no longer than this, however long its lines.
const LONGEST_PIECE: u64 = 1 << 16;

pub(super) fn send(answer: &Answer) -> io::Result<()> {
    // The first line break ends any line that a protocol left open.
    let mut message = [b"\n", MARK].concat();
    serde_json::to_writer(&mut message, answer)?;
    message.push(b'\n');
    let mut stdout = io::stdout().lock();
    stdout.write_all(&message)?;
    stdout.flush()
}

/// The next answer, or `None` if the worker ended first. Other lines go to `echo`.
pub(super) async fn receive(
    from: &mut (impl AsyncBufRead + Unpin),
    echo: impl Fn(&str),
) -> Option<Answer> {
    loop {
        let mut line = read_piece(from).await?;
        if line.starts_with(MARK) {
            if !line.ends_with(b"\n") {
                from.read_until(b'\n', &mut line).await.ok()?;
            }
            let json = line[MARK.len()..].strip_suffix(b"\n")?;
            let unreadable = |error| Err(format!("a worker's answer is unreadable: {error}"));
            return Some(serde_json::from_slice(json).unwrap_or_else(unreadable));
        }
        if line != b"\n" {
            echo(String::from_utf8_lossy(&line).trim_end());
        }
    }
}

/// A line, or the start of a very long one. `None` at the end.
pub(super) async fn read_piece(from: &mut (impl AsyncBufRead + Unpin)) -> Option<Vec<u8>> {
    let mut piece = Vec::new();
    from.take(LONGEST_PIECE).read_until(b'\n', &mut piece).await.ok()?;
    (!piece.is_empty()).then_some(piece)
}
