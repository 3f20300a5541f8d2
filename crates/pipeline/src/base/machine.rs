//! What this computer has: cores and memory.

use std::path::Path;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

pub fn cores() -> usize {
    rayon::current_num_threads()
}

/// When the program began: the least of the system's, its control groups' and the process's own.
pub fn free_bytes() -> u64 {
    static FREE: OnceLock<u64> = OnceLock::new();
    *FREE.get_or_init(|| {
        let mut system = sysinfo::System::new();
        system.refresh_memory();
        let known = [
            Some(system.available_memory()).filter(|&bytes| bytes > 0),
            group_limit_bytes(&read("/proc/self/cgroup"), Path::new("/sys/fs/cgroup")),
            address_space_bytes(),
        ];
        known.into_iter().flatten().min().unwrap_or(u64::MAX)
    })
}

fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(path).unwrap_or_default()
}

/// The least limit of the process's control groups and those around them, as Slurm and systemd set them.
fn group_limit_bytes(memberships: &str, mount: &Path) -> Option<u64> {
    let mut limits = Vec::new();
    for line in memberships.lines() {
        let (root, file, group) = match line.splitn(3, ':').collect::<Vec<_>>()[..] {
            [_, "", group] => (mount.to_owned(), "memory.max", group),
            [_, "memory", group] => (mount.join("memory"), "memory.limit_in_bytes", group),
            _ => continue,
        };
        for around in Path::new(group.trim_start_matches('/')).ancestors() {
            limits.extend(read(root.join(around).join(file)).trim().parse::<u64>());
        }
    }
    limits.into_iter().min()
}

/// What `ulimit -v` leaves beside the program and the heaps that its threads reserve.
fn address_space_bytes() -> Option<u64> {
    const THREAD_BYTES: u64 = 140 << 20;
    let number_after = |file: &str, label: &str| -> Option<u64> {
        read(file).lines().find_map(|line| {
            line.strip_prefix(label)?
                .split_whitespace()
                .next()?
                .parse()
                .ok()
        })
    };
    let limit = number_after("/proc/self/limits", "Max address space")?;
    let used = 1024 * number_after("/proc/self/status", "VmSize:").unwrap_or(0)
        + THREAD_BYTES * (cores() as u64 + 1);
    Some(limit.saturating_sub(used).max(limit / 8))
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

#[cfg(test)]
mod tests {
    #[test]
    fn a_jobs_memory_is_the_least_limit_of_the_groups_around_it() {
        let mount = tempfile::tempdir().unwrap();
        for (group, limit) in [
            ("slurm", "9000"),
            ("slurm/job_7", "4000"),
            ("slurm/job_7/step_0", "max"),
            ("other", "1"),
        ] {
            std::fs::create_dir_all(mount.path().join(group)).unwrap();
            std::fs::write(
                mount.path().join(group).join("memory.max"),
                format!("{limit}\n"),
            )
            .unwrap();
        }
        assert_eq!(
            super::group_limit_bytes("0::/slurm/job_7/step_0\n", mount.path()),
            Some(4000)
        );
        assert_eq!(super::group_limit_bytes("0::/\n", mount.path()), None);
    }
}
