//! Runs every command and study that the README and docs/ show, page by page and in order.

use crate::server::Server;
use crate::support::*;

/// The language and the lines of each fenced block.
fn blocks(page: &str) -> Vec<(&str, &str)> {
    page.split("```")
        .skip(1)
        .step_by(2)
        .map(|block| block.split_once('\n').unwrap())
        .collect()
}

fn check(name: &str) {
    let (page, ci) = (
        std::fs::read_to_string(root().join(name)).unwrap(),
        std::fs::read_to_string(root().join(".ci/run")).unwrap(),
    );
    let (desk, server) = (Desk::new(), Server::start(&chrono::Utc::now().to_rfc3339()));
    Ran::of(
        desk.program("cp")
            .arg("-R")
            .args(["configs", "data", "scripts"].map(|folder| root().join(folder)))
            .arg("."),
    )
    .ok();
    std::fs::create_dir(desk.path("tests")).unwrap();
    std::os::unix::fs::symlink(root().join("tests/inputs"), desk.path("tests/inputs")).unwrap();
    let _ = std::fs::remove_dir_all(desk.path("data/entsoe"));
    let path = format!(
        "{}:{}",
        std::path::Path::new(BINARY).parent().unwrap().display(),
        std::env::var("PATH").unwrap()
    );
    let mut unused = Vec::new();
    for (language, text) in blocks(&page) {
        if language == "toml" || language == "csv" {
            let file = text
                .lines()
                .next()
                .and_then(|line| line.strip_prefix("# "))
                .expect("a file starts with its name");
            desk.write(file, text);
            unused.retain(|file| !text.contains(file));
            unused.push(file.rsplit('/').next().unwrap());
        }
        for line in text
            .replace("\\\n", "")
            .lines()
            .filter(|_| language == "sh" || (language == "sh highs" && cfg!(feature = "highs")))
        {
            unused.retain(|file| !line.contains(file));
            if !line.starts_with("gustflow ") {
                assert!(ci.contains(line), "{name}: `{line}` must run in .ci/run");
                continue;
            }
            let ran =
                Ran::of(server.reach(desk.program("sh").args(["-c", line]).env("PATH", &path)));
            assert_eq!(ran.code, Some(0), "{name}: {line}\n{}", ran.err);
            assert!(
                !ran.out
                    .lines()
                    .any(|line| line.starts_with("Runs") && line.contains("failed")),
                "{name}: {line}\n{}",
                ran.err
            );
        }
    }
    assert_eq!(unused, [""; 0], "{name} shows a file that no command uses");
}

#[test]
fn every_command_and_study_in_the_docs_runs() {
    let pages = std::fs::read_dir(root().join("docs"))
        .unwrap()
        .map(|entry| format!("docs/{}", entry.unwrap().file_name().display()));
    let pages: Vec<String> = pages
        .filter(|name| name.ends_with(".md"))
        .chain(["README.md".into()])
        .collect();
    assert!(pages.len() > 5);
    pages.iter().for_each(|name| check(name));
}

#[test]
fn the_slurm_script_runs_its_shards_and_merges_them() {
    let desk = Desk::new();
    desk.write("study.toml", GIVEN.to_owned() + crate::sweeps::SWEEP);
    // Runs what it is given at once, in place of Slurm.
    let sbatch = "#!/bin/sh\necho \"$@\" >>asked\nn=1\nwhile [ \"${1#--}\" != \"$1\" ]; do case $1 in --array=*) n=${1#*=1-};; esac; shift; done\n\
                  for i in $(seq $n); do SLURM_ARRAY_TASK_ID=$i sh \"$@\" >&2 || exit; done\necho 7\n";
    desk.write("bin/sbatch", sbatch);
    std::fs::set_permissions(
        desk.path("bin/sbatch"),
        std::os::unix::fs::PermissionsExt::from_mode(0o755),
    )
    .unwrap();
    let mut script = desk.program(root().join("scripts/slurm.sh").to_str().unwrap());
    script
        .env(
            "PATH",
            format!(
                "{}:{}",
                desk.path("bin").display(),
                std::env::var("PATH").unwrap()
            ),
        )
        .env("GUSTFLOW", BINARY)
        .env("CORES", "8");
    Ran::of(script.args(["3", "my out", "sweep", "study.toml"])).ok();
    assert_eq!(desk.csv("my out/merged/results.csv").len(), 12);
    assert!(desk.read("asked").contains("--cpus-per-task=8"));
}

#[test]
fn the_papers_studies_run_on_a_parquet_file_with_its_columns() {
    use polars::prelude::*;
    let (desk, hours) = (Desk::new(), 420_000..420_400);
    Ran::of(
        desk.program("cp")
            .arg("-R")
            .args(["configs", "data"].map(|folder| root().join(folder)))
            .arg("."),
    )
    .ok();
    let times = Series::new(
        "".into(),
        hours
            .clone()
            .map(|hour| 3_600_000 * hour)
            .collect::<Vec<i64>>(),
    );
    let mut frame = df! {
        "DateTime" => times.cast(&DataType::Datetime(TimeUnit::Milliseconds, None)).unwrap(),
        "MapCode" => ["BE"; 400],
        "PowerSystemResourceName" => ["Northwind"; 400],
        "ActualGenerationOutput" => hours.map(|hour| crate::server::wind_mw(hour) / 10.0).collect::<Vec<_>>(),
        "InstalledGenCapacity" => [216.0; 400],
    }
    .unwrap();
    let _ = std::fs::remove_dir_all(desk.path("data/entsoe"));
    desk.write("data/entsoe/units.parquet", "");
    ParquetWriter::new(std::fs::File::create(desk.path("data/entsoe/units.parquet")).unwrap())
        .finish(&mut frame)
        .unwrap();
    assert!(
        desk.run("sweep configs/paper/case39.toml --set include=wind-parquet.toml")
            .ok()
            .out
            .contains("3 optimal")
    );
}
