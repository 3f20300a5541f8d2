//! What this computer has, and whether a study fits in it.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use gustflow_dispatch::{Method, Size};

use crate::error::Result;
use crate::study::Study;

pub fn cores() -> usize {
    rayon::current_num_threads()
}

/// When the program began: the least of the system's, the container's and the process's own.
pub fn free_bytes() -> u64 {
    static FREE: OnceLock<u64> = OnceLock::new();
    *FREE.get_or_init(|| {
        let mut system = sysinfo::System::new();
        system.refresh_memory();
        let limits = std::fs::read_to_string("/proc/self/limits").unwrap_or_default();
        let own = limits.lines().find_map(|line| {
            line.strip_prefix("Max address space")?
                .split_whitespace()
                .next()?
                .parse()
                .ok()
        });
        let known = [
            Some(system.available_memory()),
            system.cgroup_limits().map(|group| group.total_memory),
            own,
        ];
        known
            .into_iter()
            .flatten()
            .filter(|&bytes| bytes > 0)
            .min()
            .unwrap_or(u64::MAX)
    })
}

pub fn needed_bytes(study: &Study) -> u64 {
    let mut size = Size::default();
    (size.disturbances, size.steps, size.balancing) =
        (study.names().len(), study.timing.steps, study.balancing);
    if let Some(grid) = &study.grid {
        (size.devices, size.branches) = (
            grid.case.generators.len() + study.storage.len(),
            grid.case.branches.len(),
        );
    }
    size.memory_bytes(study.solver.method)
}

pub fn check_memory(study: &Study) -> Result<()> {
    let (needed, free) = (needed_bytes(study), free_bytes());
    if needed <= free {
        return Ok(());
    }
    let [needed, free] = [needed, free].map(|bytes| bytes as f64 / 1e9);
    let remedy = match study.solver.method {
        Method::Clarabel => {
            "set `solver.method` to \"auto\", or reduce `horizon.steps` or the number of farms"
        }
        _ => {
            "reduce `horizon.steps`, which counts squared, or the number of farms, or use global balancing"
        }
    };
    let size = format!(
        "{} steps with {} disturbances",
        study.timing.steps,
        study.names().len()
    );
    Err(study.fault(
        "horizon.steps",
        format!("{size} need about {needed:.1} GB of memory, and {free:.1} GB is free; {remedy}"),
    ))
}

/// How many runs of this size go side by side.
pub fn workers(bytes_each: u64) -> usize {
    cores()
        .min((free_bytes() / bytes_each.max(1)) as usize)
        .max(1)
}

/// Maps in order. The workers are threads of their own, since a job may wait for another's result, and on rayon's
/// pool it could then be waiting for a job beneath it on its own stack.
pub fn side_by_side<T: Sync, R: Send>(
    items: &[T],
    workers: usize,
    job: impl Fn(&T) -> R + Sync,
) -> Vec<R> {
    let next = AtomicUsize::new(0);
    let work = || {
        let places = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        places
            .map_while(|at| Some((at, job(items.get(at)?))))
            .collect::<Vec<_>>()
    };
    let mut results = std::thread::scope(|scope| {
        let others: Vec<_> = (1..workers.min(items.len()))
            .map(|_| scope.spawn(work))
            .collect();
        let mut results = work();
        for other in others {
            results.extend(
                other
                    .join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            );
        }
        results
    });
    results.sort_by_key(|result| result.0);
    results.into_iter().map(|result| result.1).collect()
}
