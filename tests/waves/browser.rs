//! Headless Chromium, driven by its DevTools protocol over a pair of pipes.

use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

/// Chromium takes commands on descriptor 3 and answers on 4.
const LAUNCH: &str = "exec timeout 300 chromium --headless --disable-gpu --disable-quic \
    --no-first-run --disable-background-networking --disable-component-update --disable-sync \
    --window-size=1200,1400 --remote-debugging-pipe \"$@\" 3<&0 4>&1 >/dev/null 2>&1";

pub struct Browser {
    process: Child,
    answers: BufReader<ChildStdout>,
    session: Option<Value>,
    /// Every event so far.
    pub events: Vec<Value>,
    _profile: tempfile::TempDir,
}

impl Browser {
    pub fn start() -> Self {
        let profile = crate::support::scratch();
        let mut command = Command::new("sh");
        command.args(["-c", LAUNCH, "sh"]);
        command.arg(format!("--user-data-dir={}", profile.path().display()));
        // Chromium will not start as root with its sandbox on.
        if profile.path().metadata().unwrap().uid() == 0 {
            command.arg("--no-sandbox");
        }
        let mut process = command
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut browser = Self {
            answers: BufReader::new(process.stdout.take().unwrap()),
            process,
            session: None,
            events: Vec::new(),
            _profile: profile,
        };
        let tab = browser.call("Target.createTarget", json!({"url": "about:blank"}));
        let attach = json!({"targetId": tab["targetId"], "flatten": true});
        browser.session = Some(browser.call("Target.attachToTarget", attach)["sessionId"].take());
        for domain in ["Page", "Runtime", "Log", "Network"] {
            browser.call(&format!("{domain}.enable"), json!({}));
        }
        browser
    }

    /// Returns once the page has loaded.
    pub fn open(&mut self, page: &Path) {
        self.events.clear();
        self.call(
            "Page.navigate",
            json!({"url": format!("file://{}", page.display())}),
        );
        while self.count("Page.loadEventFired") == 0 {
            let event = self.receive();
            self.events.push(event);
        }
    }

    /// How many events of this kind there were since the page was opened.
    pub fn count(&self, method: &str) -> usize {
        self.events
            .iter()
            .filter(|event| event["method"] == method)
            .count()
    }

    /// A property, such as `textContent`, of each element that `selector` matches.
    pub fn read(&mut self, selector: &str, property: &str) -> Vec<Value> {
        let expression =
            format!("[...document.querySelectorAll({selector:?})].map(e => e.{property})");
        let request = json!({"expression": expression, "returnByValue": true});
        let answer = self.call("Runtime.evaluate", request);
        let values = answer["result"]["value"].as_array();
        values
            .unwrap_or_else(|| panic!("{expression}: {answer}"))
            .clone()
    }

    /// Drags the mouse along an element, between two fractions of its width.
    pub fn drag(&mut self, selector: &str, from: f64, to: f64) {
        let bounds = self
            .read(selector, "getBoundingClientRect().toJSON()")
            .remove(0);
        let [x, y, width, height] =
            ["x", "y", "width", "height"].map(|key| bounds[key].as_f64().unwrap());
        for (kind, at) in [
            ("mousePressed", from),
            ("mouseMoved", to),
            ("mouseReleased", to),
        ] {
            let (x, y) = (x + at * width, y + height / 2.0);
            let event = json!({"type": kind, "x": x, "y": y, "button": "left", "clickCount": 1});
            self.call("Input.dispatchMouseEvent", event);
        }
    }

    fn call(&mut self, method: &str, params: Value) -> Value {
        let mut request = json!({"id": 1, "method": method, "params": params});
        if let Some(session) = &self.session {
            request["sessionId"] = session.clone();
        }
        write!(self.process.stdin.as_ref().unwrap(), "{request}\0").ok();
        loop {
            let mut message = self.receive();
            if message["id"] == 1 {
                assert!(message["error"].is_null(), "{method}: {message}");
                return message["result"].take();
            }
            self.events.push(message);
        }
    }

    fn receive(&mut self) -> Value {
        let mut bytes = Vec::new();
        self.answers.read_until(0, &mut bytes).unwrap();
        assert_eq!(
            bytes.pop(),
            Some(0),
            "chromium is missing or hung: run scripts/install-tools"
        );
        serde_json::from_slice(&bytes).unwrap()
    }
}

impl Drop for Browser {
    /// Chromium exits when its pipe is closed, which `wait` does first.
    fn drop(&mut self) {
        self.process.wait().ok();
    }
}
