use std::cell::RefCell;
use std::io::{self, Write};
use std::rc::Rc;

use pcap_file::pcap::{PcapPacket, PcapReader};
use peerwatt_core::simulation::{Outcome, Setup};
use peerwatt_core::{Roster, Seed, Span};
use serde_json::json;

use super::encode::checksum;
use super::{Capture, SNAP_LENGTH};
use crate::manet::testing::{datagrams, flow, line, run, settings};
use crate::mobility::Space;

/// A file in memory, on a disk of `room` bytes.
#[derive(Clone)]
struct File {
    bytes: Rc<RefCell<Vec<u8>>>,
    room: usize,
}

impl Write for File {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.bytes.borrow().len() + bytes.len() > self.room {
            return Err(io::ErrorKind::StorageFull.into());
        }
        self.bytes.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Node 0 sends one datagram to node 1 at 1 s, after RTS and CTS.
fn send_one(bytes: u64, capture: Option<Capture>) -> Outcome {
    let manet = settings(json!({"mac": "paper", "routing": "ideal"}));
    let (roster, (range, sense_range)) = (Roster::new([("nodes", 2)]), manet.ranges());
    let network =
        manet.build(&roster, Space::fixed(&line(2), range, sense_range), Seed(1), capture);
    let workload = datagrams(vec![flow(0, 1, 1, Span::from_secs(1), bytes)]);
    run(Setup::new(roster, Seed(1), network, workload))
}

fn frames_of_one(bytes: u64) -> Vec<PcapPacket<'static>> {
    let file = File { bytes: Rc::default(), room: usize::MAX };
    let capture = Capture::new(file.clone());
    assert_eq!(send_one(bytes, Some(capture.clone())), send_one(bytes, None));
    capture.finish().unwrap();
    let written = file.bytes.take();
    let mut reader = PcapReader::new(&written[..]).unwrap();
    std::iter::from_fn(|| Some(reader.next_packet()?.unwrap().into_owned())).collect()
}

#[test]
fn an_exchange_is_written_as_the_standards_lay_it_out() {
    let frames = frames_of_one(3);
    let (first, second) = ([2, 0, 10, 0, 0, 1], [2, 0, 10, 0, 0, 2]);
    let radiotap = |half_megabits| [0, 0, 9, 0, 4, 0, 0, 0, half_megabits];
    // CTS and ACK take 304 us, the data 202 us, and each gap 10 us.
    let nav = |micros: u16| micros.to_le_bytes();
    let rts = [&radiotap(2)[..], &[0xb4, 0], &nav(840), &second, &first].concat();
    assert_eq!(frames[0].data(), rts);
    assert_eq!(frames[1].data(), [&radiotap(2)[..], &[0xc4, 0], &nav(526), &first].concat());

    let data = frames[2].data();
    assert_eq!(data[..25], [&radiotap(108)[..], &[8, 0], &nav(314), &second, &first].concat());
    let (ip, udp) = data[41..].split_at(20);
    assert_eq!((&ip[..4], &ip[12..]), (&[0x45, 0, 0, 31][..], &[10, 0, 0, 1, 10, 0, 0, 2][..]));
    assert_eq!(checksum(ip), 0);
    assert_eq!(udp, [0xee, 0x48, 0xee, 0x48, 0, 11, 0, 0, 0, 0, 0]);

    // The RTS takes 352 us, and flies for less than one.
    assert_eq!((frames[1].timestamp() - frames[0].timestamp()).as_micros(), 362);
    assert_eq!(frames[0].timestamp().as_secs(), 1);
}

#[test]
fn a_long_frame_is_cut_but_keeps_its_length() {
    let frame = &frames_of_one(100_000)[2];
    assert_eq!((frame.data().len(), frame.orig_len()), (SNAP_LENGTH, 9 + 24 + 8 + 28 + 100_000));
}

#[test]
fn the_checksum_is_that_of_rfc_1071s_example() {
    assert_eq!(checksum(&[0x00, 0x01, 0xf2, 0x03, 0xf4, 0xf5, 0xf6, 0xf7]), !0xddf2);
}

#[test]
fn a_full_disk_is_reported_at_the_end() {
    for room in [0, 100] {
        let capture = Capture::new(File { bytes: Rc::default(), room });
        send_one(3, Some(capture.clone()));
        assert_eq!(capture.finish().unwrap_err().kind(), io::ErrorKind::StorageFull);
    }
}
