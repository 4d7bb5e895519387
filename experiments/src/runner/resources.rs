//! Measuring and limiting what a worker uses. Processor time needs Unix, and memory needs Linux.

use std::fs;
use std::io;

use crate::results::Usage;

/// Measures one run of a process that makes many.
pub(super) struct Stopwatch {
    cpu_micros: Option<i64>,
    peak_was_reset: bool,
}

impl Stopwatch {
    pub fn start() -> Self {
        // See proc(5): this sets the peak resident size to the present one.
        let peak_was_reset =
            cfg!(target_os = "linux") && fs::write("/proc/self/clear_refs", "5").is_ok();
        Self { cpu_micros: cpu_micros(), peak_was_reset }
    }

    pub fn stop(self) -> Usage {
        let spent = cpu_micros().zip(self.cpu_micros).map(|(now, before)| now - before);
        Usage {
            cpu_s: spent.map(|micros| micros as f64 / 1e6),
            peak_memory_bytes: self.peak_was_reset.then(peak_memory_bytes).flatten(),
        }
    }
}

#[cfg(unix)]
fn cpu_micros() -> Option<i64> {
    use nix::sys::resource::{UsageWho, getrusage};
    use nix::sys::time::TimeValLike;

    let usage = getrusage(UsageWho::RUSAGE_SELF).ok()?;
    Some((usage.user_time() + usage.system_time()).num_microseconds())
}

#[cfg(not(unix))]
fn cpu_micros() -> Option<i64> {
    None
}

fn peak_memory_bytes() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.split_once("VmHWM:")?.1.split_whitespace().next()?;
    Some(kibibytes.parse::<u64>().ok()? * 1024)
}

/// Makes any allocation fail that would take this process past `bytes`.
#[cfg(target_os = "linux")]
pub(super) fn limit_memory(bytes: u64) -> io::Result<()> {
    use nix::sys::resource::{Resource, getrlimit, setrlimit};

    // Unlike the limit on address space, this one leaves out code and mere reservations.
    let (present, ceiling) = getrlimit(Resource::RLIMIT_DATA)?;
    Ok(setrlimit(Resource::RLIMIT_DATA, present.min(bytes), ceiling)?)
}

#[cfg(not(target_os = "linux"))]
pub(super) fn limit_memory(_bytes: u64) -> io::Result<()> {
    Err(io::Error::other("only Linux enforces it"))
}
