//! Work on several threads, with sums that do not depend on their number.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use rayon::prelude::*;

/// Plain numbers that one task takes.
const CHUNK: usize = 4096;
/// How long a helper stays awake without work, and how long it then naps. To wake a thread takes as long as many tasks.
const ALERT: Duration = Duration::from_millis(3);
const NAP: Duration = Duration::from_micros(200);

/// Runs `work` with a pool of its own. The caller waits, and takes on nothing from a pool that it belongs to.
pub(crate) fn on_threads<T: Send>(threads: usize, work: impl Fn() -> T + Sync) -> T {
    let Ok(pool) = rayon::ThreadPoolBuilder::new().num_threads(threads).build() else {
        return work();
    };
    let is_done = AtomicBool::new(false);
    let lead_or_help = |thread: rayon::BroadcastContext| {
        if thread.index() > 0 {
            help(&is_done);
            return None;
        }
        let _at_the_end = Raise(&is_done);
        Some(work())
    };
    let in_pool = || pool.broadcast(lead_or_help).swap_remove(0);
    if rayon::current_thread_index().is_none() {
        return in_pool().unwrap_or_else(&work);
    }
    let result = std::thread::scope(|scope| {
        match std::thread::Builder::new().spawn_scoped(scope, in_pool) {
            Ok(waiter) => waiter
                .join()
                .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(_) => in_pool(),
        }
    });
    result.unwrap_or_else(work)
}

fn help(is_done: &AtomicBool) {
    let mut last_task = Instant::now();
    while !is_done.load(Ordering::Relaxed) {
        if rayon::yield_now() == Some(rayon::Yield::Executed) {
            last_task = Instant::now();
        } else if last_task.elapsed() < ALERT {
            std::thread::yield_now();
        } else {
            std::thread::sleep(NAP);
        }
    }
}

/// Raises a flag when it is dropped, so after a panic too.
struct Raise<'a>(&'a AtomicBool);

impl Drop for Raise<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

/// The places up to a count, in tasks that are worth a thread.
pub(crate) fn places(count: usize) -> impl IndexedParallelIterator<Item = usize> {
    in_chunks(0..count)
}

/// For entries that each take little work.
pub(crate) fn in_chunks<I>(entries: I) -> impl IndexedParallelIterator<Item = I::Item>
where
    I: IntoParallelIterator<Iter: IndexedParallelIterator>,
{
    entries.into_par_iter().with_min_len(CHUNK)
}

/// For entries that are each a task, and may differ much in size.
pub(crate) fn in_tasks<I>(entries: I) -> impl IndexedParallelIterator<Item = I::Item>
where
    I: IntoParallelIterator<Iter: IndexedParallelIterator>,
{
    let most = if rayon::current_num_threads() > 1 {
        1
    } else {
        usize::MAX
    };
    entries.into_par_iter().with_max_len(most)
}

/// Of several terms over the places up to a count.
pub(crate) fn sums_of<const N: usize>(
    count: usize,
    terms: impl Fn(usize) -> [f64; N] + Sync,
) -> [f64; N] {
    let add = |sums: [f64; N], terms: [f64; N]| std::array::from_fn(|k| sums[k] + terms[k]);
    let of_chunk = |chunk: usize| {
        (CHUNK * chunk..count.min(CHUNK * (chunk + 1)))
            .map(&terms)
            .fold([0.0; N], add)
    };
    let sums: Vec<_> = (0..count.div_ceil(CHUNK))
        .into_par_iter()
        .map(of_chunk)
        .collect();
    sums.into_iter().fold([0.0; N], add)
}
