//! Prints a netlist as Verilog-2005 that is lint-clean by construction.

mod expression;
mod layout;
mod module;
mod names;
mod table;
mod text;

pub(crate) use layout::{instance, statement};
pub(crate) use names::{check_name, is_keyword};
pub(crate) use text::{comment, literal, range, wrapped};

use crate::base::files::BANNER;
use crate::netlist::Module;
use rustc_hash::FxHashMap;

/// Testbench modules end in these, so no module of the design may.
const TESTBENCH_SUFFIXES: [&str; 3] = ["tb", "tb_oscillator", "replay"];

/// The stages of a synchronizer that carry Quartus's `SYNCHRONIZER_IDENTIFICATION`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum MarkedStages {
    /// One declaration then holds a whole chain. Other tools ignore the attribute.
    All,
    /// What Quartus wants, since it starts a new chain at each marked register.
    First,
}

/// The Verilog name of each distinct module in a design.
pub(crate) struct ModuleNames(FxHashMap<*const Module, String>);

impl ModuleNames {
    /// The top is `name`, and the others start with it, so that two designs can share a project.
    pub fn new(top: &Module, name: &str) -> Self {
        let mut scope = names::Scope::default();
        for suffix in TESTBENCH_SUFFIXES {
            scope.claim(&format!("{name}_{suffix}"));
        }
        let named = top.distinct_modules().into_iter().map(|module| {
            let is_top = std::ptr::eq(module, top);
            let wanted = if is_top {
                name.to_owned()
            } else {
                format!("{name}_{}", module.name)
            };
            (std::ptr::from_ref(module), scope.claim(&wanted))
        });
        Self(named.collect())
    }

    pub fn of(&self, module: &Module) -> &str {
        &self.0[&std::ptr::from_ref(module)]
    }
}

/// The Verilog name of each of the module's own registers.
pub(crate) fn register_names(module: &Module) -> Vec<String> {
    let expressions = expression::Expressions::new(module);
    let registers = module.registers.iter();
    registers
        .map(|register| expressions.whole(register.value))
        .collect()
}

/// The banner, and the words after `anyclock generate` that build the design, if any do.
pub(crate) fn heading(options: Option<Vec<String>>) -> String {
    let options = options.map(|words| comment("//", &format!("Options: {}", words.join(" "))));
    format!("// {BANNER}\n{}\n", options.unwrap_or_default())
}

/// Every module of the design, the top first and called `name`.
pub(crate) fn print(top: &Module, name: &str, marked: MarkedStages) -> String {
    let names = ModuleNames::new(top, name);
    let mut text = "`default_nettype none\n/* verilator lint_off DECLFILENAME */\n".to_owned();
    for module in top.distinct_modules().into_iter().rev() {
        text.push('\n');
        text += &module::print(module, &names, marked);
    }
    text + "\n/* verilator lint_on DECLFILENAME */\n`default_nettype wire\n"
}
