//! Drawing without replacement, by Floyd's algorithm (Bentley, "A Sample of Brilliance").

use peerwatt_core::Stream;

/// Draws up to `count` different numbers below `total`, with one draw each. `insert` adds a number
/// to the caller's set, and says whether it was new.
#[inline]
pub fn draw_distinct(
    count: usize,
    total: usize,
    random: &mut Stream,
    mut insert: impl FnMut(usize) -> bool,
) {
    for last in total.saturating_sub(count)..total {
        if !insert(random.index(last + 1)) {
            insert(last);
        }
    }
}
