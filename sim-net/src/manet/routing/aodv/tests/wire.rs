//! The messages' bytes, against the diagrams of RFC 3561, section 5.

use super::super::message::{Reply, Request, RouteError};
use super::*;

#[test]
fn messages_are_laid_out_as_in_the_rfc() {
    let (originator, destination, sequence) = (NodeId::new(0), NodeId::new(256), Sequence(0x0102));
    let request = Request {
        gratuitous: true,
        destination_only: false,
        hops: 3,
        id: 7,
        destination,
        destination_sequence: None,
        originator,
        originator_sequence: sequence,
    };
    let reply = Reply { hops: 2, destination, sequence, originator, lifetime: Span::from_secs(6) };
    let error = RouteError { no_delete: true, unreachable: vec![(destination, sequence)] };
    let (first, last, number) = ([10, 0, 0, 1], [10, 0, 1, 1], [0, 0, 1, 2]);
    for (message, words) in [
        (
            Message::Request(request),
            &[[1, 0x28, 0, 3], [0, 0, 0, 7], last, [0; 4], first, number][..],
        ),
        (Message::Reply(reply), &[[2, 0, 0, 2], last, number, first, [0, 0, 0x17, 0x70]]),
        (Message::Error(error), &[[3, 0x80, 0, 1], last, number]),
    ] {
        let mut bytes = Vec::new();
        message.encode(&mut bytes);
        assert_eq!(bytes, words.concat());
        assert_eq!(message.size().get(), bytes.len() as u64);
    }
}
