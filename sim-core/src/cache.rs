//! Asks the processor for memory before it is needed.

const LINE: usize = 64;

/// Begins to bring a value into the cache, and does not wait for it.
#[inline(always)]
pub fn prefetch<T: ?Sized>(value: &T) {
    // The crate takes an index that may be out of bounds, so an empty slice can name any address.
    let origin: &[u8] = &[];
    let first = (std::ptr::from_ref(value).addr()).wrapping_sub(origin.as_ptr().addr());
    let size = size_of_val(value);
    prefetch_index::prefetch_index(origin, first);
    for offset in (LINE..size).step_by(LINE) {
        prefetch_index::prefetch_index(origin, first.wrapping_add(offset));
    }
    if align_of_val(value) < size.min(LINE) {
        prefetch_index::prefetch_index(origin, first.wrapping_add(size - 1));
    }
}
