//! Shards, and their merging.

use crate::support::*;
use std::fs;
use std::path::Path;

/// About one trial in twenty fails.
const RUN: &str = "simulate mod-tree --width 32 --modulus 97 --leaf-bits 4 --deadline 190ns";

fn shard(folder: &Path, options: &str, file: &str) {
    let output = attempt(&mut anyclock(
        folder,
        &format!("{RUN} {options} --result {file}"),
    ));
    assert!(folder.join(file).exists(), "{}", log(&output));
}

#[test]
fn merged_shards_equal_the_single_run_exactly() {
    let handshake = "simulate multiply --width 3 --handshake --trials 100";
    let fewer_than_shards = "simulate mod-dfa --modulus 7 --trials 1";
    for run in [
        &format!("{RUN} --trials 1001"),
        handshake,
        fewer_than_shards,
    ] {
        let folder = scratch();
        let command = |arguments: &str| anyclock(folder.path(), arguments);
        for number in 0..3 {
            attempt(&mut command(&format!("{run} --name d --shard {number}/3")));
        }
        let merge = "merge d.shard-3-of-3.json d.shard-1-of-3.json d.shard-2-of-3.json";
        for format in ["", "--json"] {
            let single = attempt(&mut command(&format!("{run} --name d {format}")));
            let merged = attempt(&mut command(&format!("{merge} {format}")));
            assert_eq!(log(&merged), log(&single));
            assert_eq!(merged.status, single.status);
        }
    }
}

#[test]
fn gaps_repeats_and_mismatched_options_are_refused() {
    let folder = scratch();
    let folder = folder.path();
    shard(folder, "--shard 1/2", "one");
    shard(folder, "--shard 2/2", "two");
    let merge = |files: &str| refusal(&mut anyclock(folder, &format!("merge {files}")));
    assert!(merge("one").contains("--shard 2/2"));
    shard(folder, "--shard 1/2 --name mine", "named");
    assert!(merge("named").contains("--name mine"));
    assert!(merge("one two one").contains("shard 1 is repeated"));
    for other in [
        "--seed 2",
        "--trials 999",
        "--window 0",
        "--sync-stages 3",
        "--flip 1",
    ] {
        shard(folder, &format!("--shard 2/2 {other}"), "other");
        assert!(merge("one other").contains("the options differ"), "{other}");
    }
    shard(folder, "--shard 2/3", "other");
    assert!(merge("one other").contains("the options differ"));

    let two = fs::read_to_string(folder.join("two")).unwrap();
    for (text, wanted) in [
        (two[..two.len() / 2].to_owned(), "not a whole shard result"),
        (
            two.replace(r#""version":1"#, r#""version":2"#),
            "newer anyclock",
        ),
        (two.replace(r#""shard":2"#, r#""shard":7"#), "contradict"),
    ] {
        fs::write(folder.join("other"), text).unwrap();
        assert!(merge("one other").contains(wanted), "{wanted}");
    }
    assert!(merge("one absent").contains("cannot read absent"));
}

#[test]
fn an_interrupted_shard_is_saved_and_counts_as_a_gap() {
    let folder = scratch();
    let arguments = format!("{RUN} --trials 1e15 --threads 1 --shard 1/1 --result part");
    crate::runs::interrupted(&mut anyclock(folder.path(), &arguments));
    let message = refusal(&mut anyclock(folder.path(), "merge part"));
    assert!(message.contains("leaves a gap; run it again"), "{message}");
}

#[test]
fn a_result_file_that_cannot_be_written_is_refused_before_the_run() {
    let folder = scratch();
    fs::write(folder.path().join("notes"), "mine").unwrap();
    for place in ["notes", "notes/result.json", "."] {
        let arguments = format!("{RUN} --trials 1e15 --shard 1/1 --result {place}");
        assert!(refusal(&mut anyclock(folder.path(), &arguments)).contains(place));
    }
    assert_eq!(fs::read(folder.path().join("notes")).unwrap(), b"mine");
}

/// This also pins every random draw, on which stored replay commands depend.
#[test]
fn shards_of_format_version_1_merge_into_what_this_release_computes() {
    let stored = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    let merged = json(&mut anyclock(
        &stored,
        "merge shard-v1-1.json shard-v1-2.json",
    ));
    assert_eq!(
        merged,
        json(&mut anyclock(&stored, &format!("{RUN} --trials 100")))
    );
}
