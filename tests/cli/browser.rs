//! Headless Chromium, driven over its DevTools pipe. `CHROMIUM` names another binary.

use std::io::{BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use serde_json::{Value, json};

const LAUNCH: &str = r#"[ "$(id -u)" = 0 ] && set -- "$@" --no-sandbox
exec "${CHROMIUM:-chromium}" --headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
  --disable-component-update --disable-sync --remote-debugging-pipe "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1"#;

pub struct Browser {
    child: Child,
    replies: BufReader<ChildStdout>,
    page: Option<Value>,
    events: Vec<Value>,
    _profile: tempfile::TempDir,
}

impl Browser {
    pub fn open(file: &Path, width: usize) -> Self {
        let profile = tempfile::tempdir().unwrap();
        let mut command = Command::new("sh");
        command.args([
            "-c",
            LAUNCH,
            "sh",
            &format!("--user-data-dir={}", profile.path().display()),
        ]);
        let mut child = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let replies = BufReader::new(child.stdout.take().unwrap());
        let mut browser = Self {
            child,
            replies,
            page: None,
            events: Vec::new(),
            _profile: profile,
        };
        let target =
            browser.call("Target.createTarget", json!({ "url": "about:blank" }))["targetId"]
                .clone();
        browser.page = Some(
            browser.call(
                "Target.attachToTarget",
                json!({ "targetId": target, "flatten": true }),
            )["sessionId"]
                .clone(),
        );
        for domain in ["Page", "Runtime", "Network", "Log"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        let screen =
            json!({ "width": width, "height": 900, "deviceScaleFactor": 1, "mobile": false });
        browser.call("Emulation.setDeviceMetricsOverride", screen);
        browser.events.clear();
        browser.call(
            "Page.navigate",
            json!({ "url": format!("file://{}", file.display()) }),
        );
        while browser.eval("location.protocol + document.readyState") != "file:complete" {
            std::thread::sleep(std::time::Duration::from_millis(50));
        }
        browser
    }

    pub fn call(&mut self, method: &str, params: Value) -> Value {
        let mut request = json!({ "id": 1, "method": method, "params": params });
        self.page
            .iter()
            .for_each(|page| request["sessionId"] = page.clone());
        write!(self.child.stdin.as_mut().unwrap(), "{request}\0")
            .expect("Chromium must be installed");
        loop {
            let mut bytes = Vec::new();
            self.replies.read_until(0, &mut bytes).unwrap();
            assert!(
                bytes.pop().is_some(),
                "Chromium ended; it must be installed"
            );
            let message: Value = serde_json::from_slice(&bytes).unwrap();
            if message["id"] == 1 {
                return message["result"].clone();
            }
            self.events.push(message);
        }
    }

    #[track_caller]
    pub fn eval(&mut self, script: &str) -> Value {
        let reply = self.call(
            "Runtime.evaluate",
            json!({ "expression": script, "returnByValue": true, "awaitPromise": true }),
        );
        assert!(reply["exceptionDetails"].is_null(), "{script}: {reply}");
        reply["result"]["value"].clone()
    }

    /// No error, no request but for the page itself, no markup from a name, and nothing wider than the window.
    #[track_caller]
    pub fn assert_sound(&mut self) {
        assert_eq!(
            self.eval("document.querySelectorAll('main img, main script, main i').length"),
            0
        );
        assert_eq!(
            self.eval("document.documentElement.scrollWidth <= innerWidth"),
            true
        );
        assert_eq!(
            self.eval("/undefined|NaN|null/.test(document.querySelector('main').textContent)"),
            false
        );
        let of = |method: &str| {
            self.events
                .iter()
                .filter(|event| event["method"] == method)
                .collect::<Vec<_>>()
        };
        let errors = [
            "Runtime.exceptionThrown",
            "Runtime.consoleAPICalled",
            "Log.entryAdded",
        ]
        .map(of)
        .concat();
        assert!(errors.is_empty(), "{errors:?}");
        let requests = of("Network.requestWillBeSent");
        let urls = requests
            .iter()
            .filter_map(|event| event["params"]["request"]["url"].as_str());
        assert_eq!(
            urls.filter(|url| !url.starts_with("data:") && !url.starts_with("blob:"))
                .count(),
            1
        );
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Chromium ends when its pipe closes.
        drop(self.child.stdin.take());
        let _ = self.child.wait();
    }
}
