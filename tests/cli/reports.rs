//! report.html, in a browser.

use serde_json::json;

use crate::browser::Browser;
use crate::support::*;

const MARKUP: &str = "</script><img src=x onerror=alert(1)><i>{a}";

fn series(selector: &str, id: &str) -> String {
    format!(
        "echarts.getInstanceByDom(document.querySelector('{selector}')).getOption().series.find(s => s.id === '{id}')"
    )
}

#[test]
fn a_name_cannot_close_the_reports_data() {
    let desk = Desk::new();
    desk.write("study.toml", GIVEN.replace("north", MARKUP));
    desk.run("run study.toml").ok();
    let page = desk.read("out/report.html");
    assert!(!page.contains("<img src=x") && page.contains("\\u003cimg src=x"));
}

#[test]
#[ignore = "needs Chromium"]
fn a_runs_report_plots_the_schedule_and_its_slider_moves_the_map() {
    let desk = Desk::new();
    desk.write("study.toml", WINDY.replace("east", MARKUP));
    desk.run("run study.toml").ok();
    let schedule = desk.csv("out/schedule.csv");
    for width in [1280, 380] {
        let mut page = Browser::open(&desk.path("out/report.html"), width);
        for kind in ["generation", "storage_power", "storage_energy", "line"] {
            let selector = format!("[data-kind={kind}]");
            let id = page.eval(&format!("document.querySelector('{selector}').dataset.id"));
            let [mean, low, width] = ["mean 0", "low mean and band", "width mean and band"]
                .map(|id| numbers(&page.eval(&format!("{}.data", series(&selector, id)))));
            let high: Vec<f64> = low
                .iter()
                .zip(width)
                .map(|(low, width)| low + width)
                .collect();
            for (plotted, name) in [(mean, "mean"), (low, "band_low"), (high, "band_high")] {
                assert_all_near(
                    &plotted,
                    &column(&schedule, kind, id.as_str().unwrap(), name),
                    6e-4,
                );
            }
        }
        for step in [1, 17] {
            page.eval(&format!("{{ const s = document.querySelector('[type=range]'); s.value = {step}; s.dispatchEvent(new Event('input')) }}"));
            let at = |name| column(&schedule, "line", "1", name)[step - 1].abs();
            let loading = page.eval(&format!("{}.links[0].value", series(".map .chart", "map")));
            assert_near(
                loading.as_f64().unwrap(),
                at("band_low").max(at("band_high")) / at("limit_high"),
                1e-5,
            );
        }

        page.eval("{ window.farm = [...document.querySelectorAll('figure')].find(f => f.textContent.startsWith('</script>')); true }");
        let middle = "{ const c = farm.querySelector('.chart'); c.scrollIntoView(); const r = c.getBoundingClientRect(); [r.right - 40, r.top + 120] }";
        let at = page.eval(middle);
        page.call(
            "Input.dispatchMouseEvent",
            json!({ "type": "mouseMoved", "x": at[0], "y": at[1] }),
        );
        let tip =
            page.eval("new Promise(done => setTimeout(() => done(document.querySelector('.tip').textContent), 500))");
        assert!(tip.as_str().unwrap().contains("mean and band: "));
        let save = "new Promise(done => { URL.createObjectURL = blob => (done(blob.text()), '#'); \
                    HTMLAnchorElement.prototype.click = () => {}; farm.querySelector('figcaption button').click() })";
        assert!(page.eval(save).as_str().unwrap().starts_with("<svg"));
        assert!(
            page.eval("farm.querySelector('figcaption').textContent")
                .as_str()
                .unwrap()
                .starts_with(MARKUP)
        );
        page.assert_sound();
    }
}

#[test]
#[ignore = "needs Chromium"]
fn reports_without_a_plan_or_a_disturbance_open_too() {
    let desk = Desk::new();
    let plain =
        "--set disturbance=[] --set storage=[] --set horizon.steps=1 --set demand.profile=[1]";
    for (keys, word) in [
        ("--set grid.line_limit_scale=0.2", "MW missing"),
        (plain, "17,480"),
    ] {
        desk.run(&format!("run given.toml {keys}"));
        let mut page = Browser::open(&desk.path("out/report.html"), 1280);
        assert!(
            page.eval("document.body.innerText")
                .as_str()
                .unwrap()
                .contains(word)
        );
        page.assert_sound();
    }
}

#[test]
#[ignore = "needs Chromium"]
fn a_backtests_report_plots_its_risk() {
    let desk = Desk::new();
    desk.write("study.toml", WINDY.replace("east", MARKUP));
    for (flag, path, factor) in [
        ("", "/risk/share", 100.0),
        (
            "--forecast-only",
            "/series/0/forecasts/0/by_lead/0/coverage_90",
            100.0,
        ),
    ] {
        desk.run(&format!(
            "backtest study.toml --from 2016-06-01 --to 2016-06-08 {flag}"
        ))
        .ok();
        let mut page = Browser::open(&desk.path("out/report.html"), 380);
        let plotted = page.eval("echarts.getInstanceByDom(document.querySelector('[data-chart=risk]') ?? document.querySelector('.chart')).getOption().series[0].data[0]");
        assert_near(
            plotted.as_f64().unwrap(),
            factor
                * desk
                    .json("out/backtest.json")
                    .pointer(path)
                    .unwrap()
                    .as_f64()
                    .unwrap(),
            1e-9,
        );
        page.assert_sound();
    }
}

#[test]
#[ignore = "needs Chromium"]
fn a_sweeps_report_lays_its_variants_over_each_other() {
    let desk = Desk::new();
    desk.write(
        "study.toml",
        GIVEN.to_owned() + &crate::sweeps::SWEEP.replace("=S1", MARKUP),
    );
    desk.run("sweep study.toml --out all").ok();
    let mut page = Browser::open(&desk.path("all/report.html"), 1280);
    let cost = page.eval(
        "echarts.getInstanceByDom(document.querySelector('.chart')).getOption().series[1].data[0]",
    );
    assert_eq!(
        cost.as_f64(),
        Some(desk.csv("all/results.csv")[1].number("expected_cost"))
    );
    let id = page.eval("document.querySelector('[data-kind=generation]').dataset.id");
    for (layer, keys) in [("mean 0", "--set storage=[]"), ("mean 1", "")] {
        desk.run(&format!("run study.toml {keys}")).ok();
        let plotted =
            numbers(&page.eval(&format!("{}.data", series("[data-kind=generation]", layer))));
        assert_all_near(
            &plotted,
            &column(
                &desk.csv("out/schedule.csv"),
                "generation",
                id.as_str().unwrap(),
                "mean",
            ),
            6e-4,
        );
    }
    page.eval("for (const at of [0, 1, 2, 3]) { const s = document.querySelectorAll('select')[at]; s.selectedIndex = 1; s.onchange() }");
    page.eval("document.querySelectorAll('.chart').forEach(c => echarts.getInstanceByDom(c).dispatchAction({ type: 'showTip', x: 200, y: 120 }))");
    page.assert_sound();
}

#[test]
#[ignore = "needs Chromium"]
fn a_systems_report_stacks_its_generation_and_shows_what_is_cut() {
    let desk = Desk::new();
    desk.run("run @configs/system.toml").ok();
    let schedule = desk.csv("out/schedule.csv");
    let at_noon = |kind: &str| -> f64 {
        let rows = schedule
            .iter()
            .filter(|row| row.text("kind") == kind && row.text("step") == "12");
        rows.map(|row| row.number("mean")).sum()
    };
    let mut page = Browser::open(&desk.path("out/report.html"), 1280);
    let mut stacked = |chart: &str| {
        let option = format!(
            "echarts.getInstanceByDom(document.querySelector('[data-chart={chart}]')).getOption()"
        );
        numbers(&page.eval(&format!("{option}.series.map(layer => layer.data[11])")))
    };
    let supply_mw = at_noon("generation") + at_noon("storage_power") + at_noon("disturbance")
        - at_noon("curtailment");
    assert_near(stacked("stack").iter().sum(), supply_mw, 0.02);
    assert_near(stacked("cut")[1], at_noon("curtailment"), 1e-3);
    page.assert_sound();
}
