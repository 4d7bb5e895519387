//! The bulk of a film as little-endian records in base 64, which film.js reads. Records have a
//! fixed size, so the film's bounds are also the page's.

use base64::prelude::{BASE64_STANDARD, Engine};
use peerwatt_core::film::{Link, Pose};

/// 22 bytes each: presence and activity, then x, y, downloaded, uploaded and spent as `f32`.
pub(super) fn poses(poses: &[Pose]) -> String {
    let mut bytes = Vec::new();
    for pose in poses {
        let [x, y] = pose.place.unwrap_or([f64::NAN; 2]);
        let [down, up] = [pose.downloaded, pose.uploaded].map(|size| size.get() as f64);
        bytes.extend([pose.presence as u8, pose.activity]);
        let numbers = [x, y, down, up, pose.spent.as_joules()];
        bytes.extend(numbers.into_iter().flat_map(|number| (number as f32).to_le_bytes()));
    }
    BASE64_STANDARD.encode(bytes)
}

/// 12 bytes each: the ends as `u16`, then payload and control as `f32`.
pub(super) fn links(links: &[Link]) -> String {
    let mut bytes = Vec::new();
    for link in links {
        bytes.extend(link.ends.into_iter().flat_map(|end| (end as u16).to_le_bytes()));
        bytes.extend([link.payload, link.control].map(|it| (it as f32).to_le_bytes()).concat());
    }
    BASE64_STANDARD.encode(bytes)
}
