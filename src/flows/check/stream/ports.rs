//! Finds the ports of a stream by their names and directions.
//!
//! A port is in the group `wr` if its name starts or ends with that, once any `i_`, `o_`, `_i` or `_o` is
//! taken off. The rest of the name gives its role. A FIFO's `full`, `empty` and data often carry no such
//! mark, so a role that no port of the group fills is looked for among all the ports.

use crate::base::error::{Result, refuse};
use crate::base::text::name_list;
use crate::netlist::structure::Wire;

const VALID: [&str; 7] = ["valid", "vld", "req", "stb", "val", "v", "readable"];
const READY: [&str; 3] = ["ready", "rdy", "writable"];
const ACCEPT: [&str; 3] = ["ack", "gnt", "yumi"];
/// The empty name is that of a strobe that is called just what its group is.
const WRITE: [&str; 10] = [
    "en", "enable", "inc", "we", "wr", "wren", "write", "push", "enq", "",
];
const READ: [&str; 11] = [
    "en", "enable", "inc", "req", "re", "rd", "rden", "read", "pop", "deq", "",
];
const DATA_IN: [&str; 4] = ["data", "din", "dat", "d"];
const DATA_OUT: [&str; 4] = ["data", "dout", "dat", "q"];

/// The ports of one direction, each with its width.
pub(super) type Side<'s> = &'s [(Wire, usize)];

/// An output that says whether a word can move, by its index.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Status {
    pub output: usize,
    /// It is `full` or `empty`, as opposed to `ready` or `valid`.
    pub blocks: bool,
}

/// An input and the output that it should come out of, by their indices.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Field {
    pub input: usize,
    pub output: usize,
    /// The name without its group, such as `last`.
    pub role: String,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct StreamPorts {
    pub write: usize,
    /// The writer holds its strobe until the word is taken. Otherwise it writes only when there is room.
    pub write_waits: bool,
    pub room: Option<Status>,
    pub offer: Status,
    pub read: Option<usize>,
    /// The reader may be ready before there is a word. Otherwise it reads only when there is one.
    pub read_waits: bool,
    /// The data comes first.
    pub fields: Vec<Field>,
}

impl StreamPorts {
    pub fn find([from, to]: [&str; 2], inputs: Side, outputs: Side) -> Result<Self> {
        let missing = |what: &str, group: &str, side: Side| -> Result<Self> {
            let names = name_list(side.iter().map(|port| &port.0.name));
            refuse!(
                "--stream {from}:{to} finds no {what} for {group}; give the prefix of its ports, which are among: {names}"
            )
        };
        let status = |group, positive: &[&str], negative: &str, is_fifo: bool| {
            let blocking = || {
                named(outputs, group, &[negative], true)
                    .or_else(|| anywhere(outputs, &[negative], true))
            };
            let [allows, blocks] = [
                (named(outputs, group, positive, true), false),
                (blocking(), true),
            ]
            .map(|(output, blocks)| {
                Some(Status {
                    output: output?,
                    blocks,
                })
            });
            let unmarked = || {
                Some(Status {
                    output: named(outputs, "", positive, true)?,
                    blocks: false,
                })
            };
            (if is_fifo {
                blocks.or(allows)
            } else {
                allows.or(blocks)
            })
            .or_else(unmarked)
        };
        let valid = named(inputs, from, &VALID, true);
        let Some(write) = valid.or_else(|| named(inputs, from, &WRITE, true)) else {
            return missing("valid or write-enable input", from, inputs);
        };
        let room = status(
            from,
            &[&READY[..], &ACCEPT].concat(),
            "full",
            valid.is_none(),
        );
        let ready = named(inputs, to, &READY, true);
        let strobe =
            named(inputs, to, &[&ACCEPT[..], &READ].concat(), true).filter(|&read| read != write);
        let read = ready.or(strobe).or_else(|| named(inputs, "", &READY, true));
        let Some(offer) = status(
            to,
            &[&VALID[..], &READY].concat(),
            "empty",
            strobe.is_some() && ready.is_none(),
        ) else {
            return missing("valid or empty output", to, outputs);
        };
        let is_control =
            |input, output| [Some(write), read].contains(&Some(input)) || output == offer.output;
        let mut fields = Vec::new();
        for (input, port) in inputs.iter().enumerate() {
            let same = |role: String| {
                Some(Field {
                    input,
                    output: named(outputs, to, &[&role], false)?,
                    role,
                })
            };
            fields.extend(
                role(&port.0.name, from)
                    .and_then(same)
                    .filter(|field| !is_control(input, field.output)),
            );
        }
        let data = |side, group, names: &[&str]| {
            named(side, group, names, false).or_else(|| anywhere(side, &names[..2], false))
        };
        if !fields.iter().any(|field| field.role.ends_with("data")) {
            match (data(inputs, from, &DATA_IN), data(outputs, to, &DATA_OUT)) {
                (Some(input), Some(output)) if fields.iter().all(|field| field.input != input) => {
                    let role = "data".to_owned();
                    fields.push(Field {
                        input,
                        output,
                        role,
                    });
                }
                _ if !fields.is_empty() => {}
                (None, _) => return missing("data input", from, inputs),
                (Some(_), _) => return missing("data output", to, outputs),
            }
        }
        fields.sort_by_key(|field| {
            (
                !field.role.ends_with("data"),
                std::cmp::Reverse(inputs[field.input].1),
            )
        });
        for field in &fields {
            let ((input, sent), (output, received)) =
                (&inputs[field.input], &outputs[field.output]);
            if sent != received {
                let (input, output) = (&input.name, &output.name);
                refuse!(
                    "--stream compares whole words, but {input} has {sent} bits and {output} has {received}; give both one width"
                );
            }
        }
        Ok(Self {
            write,
            write_waits: valid.is_some() && room.is_none_or(|room| !room.blocks),
            room,
            offer,
            read,
            read_waits: read != strobe,
            fields,
        })
    }
}

/// A name in lower case, without its mark of direction.
fn bare(name: &str) -> String {
    let name = name.to_lowercase();
    let stripped = ["i_", "o_"].iter().find_map(|mark| name.strip_prefix(mark));
    let stripped = stripped.or_else(|| {
        ["_i", "_o", "_in", "_out"]
            .iter()
            .find_map(|mark| name.strip_suffix(mark))
    });
    stripped.unwrap_or(&name).to_owned()
}

/// The rest of a port's name, if it is in `group`. AXI-Stream's `t` is dropped.
fn role(name: &str, group: &str) -> Option<String> {
    const AXI: [&str; 9] = [
        "valid", "ready", "data", "last", "keep", "strb", "id", "dest", "user",
    ];
    let group = group.to_lowercase();
    let rest = [bare(name), name.to_lowercase()]
        .into_iter()
        .find_map(|name| {
            let rest = name
                .strip_prefix(&group)
                .or_else(|| name.strip_suffix(&group)?.strip_suffix('_'))?;
            Some(rest.trim_matches('_').to_owned())
        })?;
    Some(
        rest.strip_prefix('t')
            .filter(|rest| AXI.contains(rest))
            .unwrap_or(&rest)
            .to_owned(),
    )
}

/// The port of the group with the earliest of these roles.
fn named(side: Side, group: &str, roles: &[&str], one_bit: bool) -> Option<usize> {
    roles.iter().find_map(|&wanted| {
        side.iter().position(|(port, width)| {
            (*width == 1 || !one_bit) && role(&port.name, group).is_some_and(|role| role == wanted)
        })
    })
}

/// The port with the shortest name that has one of these endings: `wfull` rather than `almost_full`.
/// `None` if there are two such.
fn anywhere(side: Side, endings: &[&str], one_bit: bool) -> Option<usize> {
    let names = side
        .iter()
        .enumerate()
        .filter(|(_, port)| port.1 == 1 || !one_bit);
    let names = names.map(|(index, port)| (bare(&port.0.name), index));
    let found = names.filter(|(name, _)| endings.iter().any(|ending| name.ends_with(ending)));
    let mut found: Vec<(usize, usize)> = found.map(|(name, index)| (name.len(), index)).collect();
    found.sort_unstable();
    match found[..] {
        [(one, _), (other, _), ..] if one == other => None,
        _ => found.first().map(|first| first.1),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::netlist::Net;

    fn side(names: &str) -> Vec<(Wire, usize)> {
        let port = |name: &str| {
            let wire = Wire {
                name: name.trim_end_matches('+').to_owned(),
                place: Default::default(),
                net: Net(0),
                range: (0, 0),
            };
            (wire, if name.ends_with('+') { 8 } else { 1 })
        };
        names.split(' ').map(port).collect()
    }

    /// The strobe, status and data of each side. A name that ends in `+` is of a wide port.
    fn found(groups: &str, inputs: &str, outputs: &str) -> Result<String> {
        let (inputs, outputs) = (side(inputs), side(outputs));
        let ports = StreamPorts::find(groups.split_once(':').unwrap().into(), &inputs, &outputs)?;
        let (input, output) = (
            |at: usize| &*inputs[at].0.name,
            |at: usize| &*outputs[at].0.name,
        );
        let mut names = vec![input(ports.write), output(ports.room.unwrap().output)];
        names.extend([output(ports.offer.output), input(ports.read.unwrap())]);
        names.extend(
            ports
                .fields
                .iter()
                .flat_map(|field| [input(field.input), output(field.output)]),
        );
        Ok(names.join(" "))
    }

    #[test]
    fn ports_are_found_in_the_common_styles() {
        let styles = [
            [
                "s_axis:m_axis",
                "s_rst s_axis_tlast s_axis_tdata+ s_axis_tvalid m_axis_tready",
                "s_axis_tready m_axis_tdata+ m_axis_tvalid m_axis_tlast",
                "s_axis_tvalid s_axis_tready m_axis_tvalid m_axis_tready s_axis_tdata m_axis_tdata s_axis_tlast m_axis_tlast",
            ],
            [
                "src:dst",
                "src_rst_ni src_data_i src_valid_i dst_ready_i",
                "src_ready_o dst_data_o dst_valid_o",
                "src_valid_i src_ready_o dst_valid_o dst_ready_i src_data_i dst_data_o",
            ],
            [
                "w:r",
                "wrst_n winc wdata+ rinc",
                "awfull wfull rdata+ arempty rempty",
                "winc wfull rempty rinc wdata rdata",
            ],
            [
                "wr:rd",
                "din+ wr_en rd_en",
                "dout+ almost_full full empty valid",
                "wr_en full empty rd_en din dout",
            ],
            [
                "wr:rd",
                "i_wr i_wdata+ i_rd",
                "o_wfull o_rdata+ o_rempty",
                "i_wr o_wfull o_rempty i_rd i_wdata o_rdata",
            ],
            [
                "w:r",
                "w_data+ w_en r_en",
                "w_rdy r_rdy r_data+",
                "w_en w_rdy r_rdy r_en w_data r_data",
            ],
            [
                "i:o",
                "i_valid i_data+ i_ready",
                "o_ready o_valid o_data+",
                "i_valid o_ready o_valid i_ready i_data o_data",
            ],
            [
                "push:pop",
                "push pop data_in+",
                "full empty data_out+",
                "push full empty pop data_in data_out",
            ],
            [
                "w:r",
                "w_enq_i w_data_i+ r_deq_i",
                "w_full_o r_valid_o r_data_o+",
                "w_enq_i w_full_o r_valid_o r_deq_i w_data_i r_data_o",
            ],
            [
                "we:re",
                "din+ we re",
                "dout+ writable readable",
                "we writable readable re din dout",
            ],
        ];
        for [groups, inputs, outputs, expected] in styles {
            assert_eq!(
                found(groups, inputs, outputs).as_deref(),
                Ok(expected),
                "{groups}"
            );
        }
    }

    #[test]
    fn a_missing_port_and_unequal_widths_are_refused() {
        let refusal = |groups, outputs| {
            found(groups, "a_valid a_data+", outputs)
                .unwrap_err()
                .to_string()
        };
        assert!(refusal("x:b", "b_valid b_data+").contains("no valid or write-enable input for x"));
        assert!(refusal("a:b", "b_data+").contains("no valid or empty output for b"));
        assert!(refusal("a:b", "b_valid b_data").contains("a_data has 8 bits and b_data has 1"));
    }
}
