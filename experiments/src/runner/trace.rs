//! A run's events as JSON Lines, written as they happen.

use std::fmt::Debug;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use peerwatt_core::trace::{Record, TraceSink};
use peerwatt_core::{Bytes, NodeId};
use serde::Serialize;

#[derive(Serialize)]
struct Event {
    time_ns: u64,
    kind: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    node: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    peer: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    bytes: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    detail: Option<String>,
}

pub(super) struct TraceFile {
    out: BufWriter<File>,
    line: Vec<u8>,
    /// A sink cannot fail the run, so the first error waits here.
    written: io::Result<()>,
}

impl TraceFile {
    pub fn create(path: &Path) -> io::Result<Self> {
        Ok(Self { out: BufWriter::new(File::create(path)?), line: Vec::new(), written: Ok(()) })
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.written?;
        self.out.flush()
    }

    /// Whole lines go to the buffer, so the file of a worker that is killed is still valid.
    fn write(&mut self, event: &Event) -> io::Result<()> {
        self.line.clear();
        serde_json::to_writer(&mut self.line, event)?;
        self.line.push(b'\n');
        self.out.write_all(&self.line)
    }
}

impl TraceSink for TraceFile {
    fn record(&mut self, record: &Record, detail: Option<&dyn Debug>) {
        if self.written.is_ok() {
            self.written = self.write(&Event {
                time_ns: record.time.as_nanos(),
                kind: record.kind.name(),
                node: record.node.map(NodeId::get),
                peer: record.peer.map(NodeId::get),
                bytes: record.size.map(Bytes::get),
                detail: detail.map(|detail| format!("{detail:?}")),
            });
        }
    }
}
