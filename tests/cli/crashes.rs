//! Kills, failed writes and locks leave each stored thing whole.

use std::collections::BTreeMap;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use crate::nightly::FETCHED;
use crate::server::Server;
use crate::support::*;

const RUN: &str =
    "run given.toml --set horizon.start=2024-01-01 --set state.file=state.json --set risk.epsilon=";

/// Every visible file, without the two that hold times.
fn snapshot(desk: &Desk) -> BTreeMap<String, Vec<u8>> {
    let names = std::fs::read_dir(desk.path("out"))
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let content = |name: String| {
        let bytes = match name.as_str() {
            "summary.json" => desk.json("out/summary.json")["expected_cost"]
                .to_string()
                .into_bytes(),
            "report.html" => {
                let page = desk.read("out/report.html");
                vec![
                    u8::from(page.contains("\"epsilon\":0.05")),
                    u8::from(page.trim_end().ends_with("</html>")),
                ]
            }
            "notes" => desk.read("out/notes/mine.txt").into_bytes(),
            _ => std::fs::read(desk.path("out").join(&name)).unwrap(),
        };
        (name, bytes)
    };
    names
        .filter(|name| !name.starts_with('.'))
        .map(content)
        .collect()
}

fn timed(work: impl FnOnce() -> Ran) -> Duration {
    let began = Instant::now();
    work().ok();
    began.elapsed()
}

/// Whether the kill came before the end.
fn kill_after(command: &mut Command, wait: Duration) -> bool {
    let mut child = command
        .stdout(Stdio::null())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    std::thread::sleep(wait);
    child.kill().unwrap();
    child.wait().unwrap().code().is_none()
}

/// With a limit on the size of a file, in blocks, so that a write fails as on a full disk.
fn cramped(desk: &Desk, blocks: usize, line: &str) -> Command {
    let mut command = desk.program("sh");
    command.args([
        "-c",
        &format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" {line}"),
        BINARY,
    ]);
    command
}

#[test]
fn a_kill_at_any_moment_leaves_the_old_run_or_the_new() {
    let desk = Desk::new();
    desk.write("out/mine.txt", "mine");
    desk.write("out/notes/mine.txt", "mine too");
    let whole = ["0.05", "0.1"].map(|epsilon| {
        desk.run(&format!("{RUN}{epsilon}")).ok();
        (snapshot(&desk), desk.read("state.json"))
    });
    let mut kills = 0;
    for moment in (0..1000).map(|k| f64::from(k * 37 % 127) / 115.0) {
        let length = timed(|| desk.run(&format!("{RUN}0.05")));
        assert!(snapshot(&desk) == whole[0].0 && desk.read("state.json") == whole[0].1);
        kills += usize::from(kill_after(
            &mut desk.command(&format!("{RUN}0.1")),
            length.mul_f64(moment),
        ));
        assert!(
            whole.iter().any(|run| run.0 == snapshot(&desk))
                && whole.iter().any(|run| run.1 == desk.read("state.json"))
        );
        if kills == 100 {
            break;
        }
    }
    desk.run(&format!("{RUN}0.1")).ok();
    assert!(
        kills == 100
            && !desk.path(".out.gustflow-draft").exists()
            && desk.read("out/mine.txt") == "mine"
    );
}

#[test]
fn a_killed_or_cramped_fetch_leaves_the_old_data_or_the_new() {
    let (desk, server) = (Desk::new(), Server::start("2016-03-11T20:00:00Z"));
    desk.write("study.toml", FETCHED);
    server.run(&desk, "fetch study.toml").ok();
    let old = desk.read("data/be.csv");
    server.state().now += 24;
    let (mut length, line) = (
        timed(|| server.run(&desk, "fetch study.toml")),
        format!("fetch study.toml --now {}", server.now()),
    );
    let (new, mut kills) = (desk.read("data/be.csv"), 0);
    for moment in (0..1000).map(|k| f64::from(k * 37 % 127) / 115.0) {
        desk.write("data/be.csv", &old);
        kills += usize::from(kill_after(
            server.reach(&mut desk.command(&line)),
            length.mul_f64(moment),
        ));
        assert!([&old, &new].contains(&&desk.read("data/be.csv")));
        length = timed(|| Ran::of(server.reach(&mut desk.command(&line))));
        assert_eq!(desk.read("data/be.csv"), new);
        if kills == 100 {
            break;
        }
    }
    desk.write("data/be.csv", &old);
    Ran::of(server.reach(&mut cramped(&desk, 8, &line))).fails(1, &["be.csv", "cannot be written"]);
    assert!(kills == 100 && desk.read("data/be.csv") == old);
}

#[test]
fn a_failed_write_changes_nothing() {
    let desk = Desk::new();
    desk.run(&format!("{RUN}0.05")).ok();
    let before = (snapshot(&desk), desk.read("state.json"));
    for blocks in [0, 4, 100] {
        Ran::of(&mut cramped(&desk, blocks, &format!("{RUN}0.1"))).fails(1, &["cannot be written"]);
        assert!(
            (snapshot(&desk), desk.read("state.json")) == before
                && !desk.path(".out.gustflow-draft").exists()
        );
    }
    #[cfg(target_os = "linux")]
    {
        std::os::unix::fs::symlink("/dev/full", desk.path(".state.json.draft")).unwrap();
        desk.run(&format!("{RUN}0.1"))
            .fails(1, &["state.json", "No space left"]);
        assert!((snapshot(&desk), desk.read("state.json")) == before);
    }
    desk.run(&format!("{RUN}0.1")).ok();
}

#[test]
fn a_second_run_on_a_folder_is_refused() {
    let desk = Desk::new();
    desk.run("run given.toml").ok();
    let lock = std::fs::File::open(desk.path("out/.gustflow-lock")).unwrap();
    lock.lock().unwrap();
    desk.run("run given.toml").fails(1, &["another run"]);
    lock.unlock().unwrap();
    desk.run("run given.toml").ok();
}

#[test]
fn a_file_of_the_users_is_never_replaced() {
    let desk = Desk::new();
    desk.run("run given.toml --out .").ok();
    desk.run("run given.toml --out . --set grid.line_limit_scale=0.2")
        .fails(3, &[]);
    assert!(
        desk.read("given.toml") == GIVEN
            && desk.path("summary.json").exists()
            && !desk.path("schedule.csv").exists()
    );
    desk.write("mine/study.toml", "mine");
    desk.run("run given.toml --out mine")
        .fails(2, &["mine/study.toml", "did not write"]);
    assert_eq!(desk.read("mine/study.toml"), "mine");
}
