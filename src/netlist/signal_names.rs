//! Tells clocks and resets by the names that designers give them.

use crate::base::text::name_words;

/// With one of these words, a name is about a clock and is not one.
const ABOUT_A_CLOCK: [&str; 20] = [
    "en", "ena", "enable", "enabled", "sel", "select", "gate", "byp", "bypass", "req", "ack", "on",
    "off", "stop", "active", "valid", "inv", "pol", "cnt", "count",
];
/// Words that hold `rst` by chance.
const LOOKALIKES: [&str; 4] = ["first", "burst", "worst", "wrstb"];
/// What may follow `rst` or `reset` in one word, with or without an `n` before it.
const ENDINGS: [&str; 18] = [
    "", "a", "b", "i", "in", "l", "x", "p", "r", "w", "m", "s", "rd", "wr", "rx", "tx", "src",
    "dst",
];
/// With one of these, a name is about a reset and is not one.
const ABOUT_A_RESET: [&str; 7] = ["val", "value", "data", "addr", "vector", "done", "busy"];

pub(crate) fn is_named_like_a_clock(path: &str) -> bool {
    let words = name_words(path.rsplit('.').next().unwrap_or(path));
    let is_clock = |word: &String| {
        let stem = word.trim_end_matches(['s', 'n']);
        stem.ends_with("clk")
            || stem.ends_with("clock")
            || matches!(stem, "ck" | "tck" | "sck" | "clki")
    };
    words.iter().any(is_clock)
        && !words
            .iter()
            .any(|word| ABOUT_A_CLOCK.contains(&word.as_str()))
}

/// `None` if it is not a reset's name; else whether the name says that it is active low.
pub(crate) fn named_as_reset(name: &str) -> Option<bool> {
    let words = name_words(name);
    let has = |list: &[&str]| words.iter().any(|word| list.contains(&word.as_str()));
    let parse = |word: &String| {
        let (before, after) = word.rsplit_once("reset").or(word.rsplit_once("rst"))?;
        let lookalike = LOOKALIKES.iter().any(|other| word.contains(other));
        let low = before == "n" || after.starts_with('n');
        (!lookalike && ENDINGS.contains(&after.strip_prefix('n').unwrap_or(after))).then_some(low)
    };
    let low = words
        .iter()
        .find_map(parse)
        .filter(|_| !has(&ABOUT_A_RESET))?;
    Some(low || has(&["n", "ni"]))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clock_is_told_from_its_controls_by_name() {
        for name in [
            "clk_i",
            "sysclk",
            "u_pll.CLKIN",
            "tck",
            "clks_i",
            "refClock",
        ] {
            assert!(is_named_like_a_clock(name), "{name}");
        }
        for name in [
            "clk_en_i",
            "clken",
            "clk_sel",
            "clk_div.count",
            "ack",
            "block",
        ] {
            assert!(!is_named_like_a_clock(name), "{name}");
        }
    }

    #[test]
    fn names_in_common_styles_are_read_with_their_polarity() {
        for low in [
            "rst_n",
            "wrst_n",
            "rst_ni",
            "aresetn",
            "HRESETn",
            "nRST",
            "i_wr_reset_n",
            "S_AXI_ARESETN",
            "rstN",
            "rstna",
        ] {
            assert_eq!(named_as_reset(low), Some(true), "{low}");
        }
        for unmarked in [
            "rst",
            "rst_b",
            "s_rst",
            "i_reset",
            "arst",
            "wb_rst_i",
            "rst2",
            "rstwr",
            "readReset",
        ] {
            assert_eq!(named_as_reset(unmarked), Some(false), "{unmarked}");
        }
        for other in [
            "first_i",
            "awburst",
            "reset_value",
            "wrstb",
            "wstrb",
            "rstart",
            "irstate",
        ] {
            assert_eq!(named_as_reset(other), None, "{other}");
        }
    }
}
