//! SARIF, the web page, and the tutorial's commands.

use crate::support::{attempt, log, refusal, scratch};
use crate::{SHORT, command, designs};
use serde_json::Value;
use std::fs;
use std::path::Path;

#[test]
#[ignore = "needs tools; run scripts/test"]
fn sarif_and_the_page_hold_the_findings_and_keep_the_users_text_as_text() {
    let folder = scratch();
    let path = |name| folder.path().join(name);
    fs::copy(designs().join("unsynchronized.v"), path("my design.v")).unwrap();
    fs::write(
        path("c.toml"),
        "version = 1\n[[waive]]\nreason = '<script>alert(1)</script>'",
    )
    .unwrap();
    let arguments =
        format!("cdc 'my design.v' --config c.toml --sarif out.sarif --report out.html {SHORT}");
    // The second run replaces the files of the first.
    for _ in 0..2 {
        let output = attempt(&mut command(folder.path(), &arguments));
        assert!(output.status.success(), "{}", log(&output));
    }
    let sarif: Value = serde_json::from_slice(&fs::read(path("out.sarif")).unwrap()).unwrap();
    let result = &sarif["runs"][0]["results"][0];
    assert_eq!(
        [&result["ruleId"], &result["level"]],
        ["no-synchronizer", "error"]
    );
    assert_eq!(
        result["locations"][0]["physicalLocation"]["artifactLocation"]["uri"],
        "my%20design.v"
    );
    assert_eq!(
        result["suppressions"][0]["justification"],
        "<script>alert(1)</script>"
    );
    let page = fs::read_to_string(path("out.html")).unwrap();
    assert!(page.contains("&lt;script&gt;alert") && !page.contains("<script>alert"));
    assert!(
        page.contains("<title>a to b: 1 crossing, 0 errors"),
        "{page}"
    );

    let message = refusal(&mut command(
        folder.path(),
        "cdc 'my design.v' --sarif c.toml",
    ));
    assert!(message.contains("was left alone"), "{message}");
}

/// Each command of the tutorial is followed by lines of its output.
#[test]
#[ignore = "needs tools; run scripts/test"]
fn the_tutorial_shows_what_its_commands_print() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let tutorial = fs::read_to_string(root.join("docs/cdc-tutorial.md")).unwrap();
    let sessions: Vec<&str> = tutorial.split("$ anyclock ").skip(1).collect();
    assert!(sessions.len() >= 4);
    for session in sessions {
        let mut lines = session.lines().take_while(|line| *line != "```");
        let output = log(&attempt(&mut command(
            &root.join("examples/cdc"),
            lines.next().unwrap(),
        )));
        for line in lines.filter(|line| line.trim() != "...") {
            assert!(output.contains(line), "no {line:?} in:\n{output}");
        }
    }
}

#[test]
#[ignore = "needs tools; run scripts/test"]
fn many_findings_of_one_rule_do_not_hide_another() {
    let folder = scratch();
    let design = "module top(input a, b, rst, input [49:0] d, output reg [49:0] q, output reg p);
        for (genvar i = 0; i < 50; i++) begin : settings
          reg mode; always @(posedge a) mode <= d[i] && !rst; always @(posedge b) q[i] <= mode;
        end
        always @(posedge b) p <= !p && !rst;
        endmodule";
    fs::write(folder.path().join("top.sv"), design).unwrap();
    let text = log(&attempt(&mut command(
        folder.path(),
        "cdc top.sv --trials 0",
    )));
    for words in [
        "error reset-release",
        "and 11 more, which --json and --report list: 11 no-synchronizer",
    ] {
        assert!(text.contains(words), "{text}");
    }
}
