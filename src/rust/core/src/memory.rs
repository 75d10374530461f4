//! A failed allocation aborts the process, so large jobs ask first.

/// For the small allocations that go with any job.
const SLACK: usize = 8 << 20;

/// Reserving touches no memory, but it does meet the limits of the process.
pub fn has_room(bytes: usize) -> bool {
    let mut probe = Vec::<u8>::new();
    let granted = probe.try_reserve_exact(bytes.saturating_add(SLACK)).is_ok();
    std::hint::black_box(&probe);
    granted
}

/// Makes room for `more` elements by doubling, but for no more than `most` in all.
#[inline]
pub fn grow<T>(vector: &mut Vec<T>, more: usize, most: usize) -> bool {
    let needed = vector.len() + more;
    needed <= vector.capacity()
        || (needed <= most
            && vector.try_reserve_exact((2 * needed).min(most) - vector.len()).is_ok())
}
