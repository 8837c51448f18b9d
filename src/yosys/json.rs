//! The shape of the file that Yosys's `write_json` writes.

use crate::base::error::{Error, Result};
use serde::Deserialize;
use serde::de::{self, Deserializer, Visitor};
use serde_json::Value;
use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

/// Parameters or attributes.
pub(crate) type Properties = BTreeMap<String, Value>;

/// One bit of a connection.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Bit {
    Zero,
    One,
    Unknown,
    Floating,
    Net(u32),
}

#[derive(Debug, Deserialize)]
pub(crate) struct Netlist {
    pub modules: BTreeMap<String, Module>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(crate) struct Module {
    pub attributes: Properties,
    pub ports: BTreeMap<String, Port>,
    pub cells: BTreeMap<String, Cell>,
    pub memories: BTreeMap<String, Memory>,
    pub netnames: BTreeMap<String, Wire>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Direction {
    Input,
    Output,
    Inout,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Port {
    pub direction: Direction,
    pub bits: Vec<Bit>,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Cell {
    #[serde(rename = "type")]
    pub kind: String,
    #[serde(default, deserialize_with = "shared")]
    pub parameters: Arc<Properties>,
    #[serde(default)]
    pub attributes: Properties,
    #[serde(default)]
    pub port_directions: BTreeMap<String, Direction>,
    pub connections: BTreeMap<String, Vec<Bit>>,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Memory {
    #[serde(default)]
    pub attributes: Properties,
    pub width: usize,
    #[serde(default)]
    pub start_offset: i32,
    pub size: usize,
}

#[derive(Debug, Deserialize)]
pub(crate) struct Wire {
    pub bits: Vec<Bit>,
    #[serde(default)]
    pub offset: i32,
    #[serde(default)]
    pub upto: u8,
    #[serde(default)]
    pub signed: u8,
    #[serde(default)]
    pub attributes: Properties,
}

impl Netlist {
    /// `file` is only for the error.
    pub fn parse(text: &str, file: &str) -> Result<Self> {
        serde_json::from_str(text).map_err(|cause| {
            let fault = if cause.is_eof() {
                "is cut short"
            } else {
                "is not a Yosys netlist"
            };
            Error::new(format!(
                "{file} {fault}: {cause}; write it again with Yosys's write_json"
            ))
        })
    }
}

/// A parameter or attribute as bits, least significant first; `None` if it is text.
pub(crate) fn constant(value: &Value) -> Option<Vec<Bit>> {
    match value {
        Value::String(text) => text.chars().rev().map(Bit::from_digit).collect(),
        _ => {
            let number = value.as_i64()?;
            Some(
                (0..32)
                    .map(|bit| Bit::from(number >> bit & 1 == 1))
                    .collect(),
            )
        }
    }
}

/// Whether an attribute is present and not zero.
pub(crate) fn is_set(attributes: &Properties, name: &str) -> bool {
    let value = attributes.get(name);
    value.is_some_and(|value| constant(value).is_none_or(|bits| bits.contains(&Bit::One)))
}

impl Bit {
    fn from_digit(digit: char) -> Option<Self> {
        match digit {
            '0' => Some(Self::Zero),
            '1' => Some(Self::One),
            'x' => Some(Self::Unknown),
            'z' => Some(Self::Floating),
            _ => None,
        }
    }

    pub fn net(self) -> Option<usize> {
        match self {
            Self::Net(net) => Some(net as usize),
            _ => None,
        }
    }

    /// Its value, if it is a plain 0 or 1.
    pub fn level(self) -> Option<bool> {
        matches!(self, Self::Zero | Self::One).then_some(self == Self::One)
    }
}

impl From<bool> for Bit {
    fn from(set: bool) -> Self {
        if set { Self::One } else { Self::Zero }
    }
}

fn shared<'de, D: Deserializer<'de>>(from: D) -> std::result::Result<Arc<Properties>, D::Error> {
    Properties::deserialize(from).map(Arc::new)
}

impl<'de> Deserialize<'de> for Bit {
    fn deserialize<D: Deserializer<'de>>(from: D) -> std::result::Result<Self, D::Error> {
        struct BitVisitor;

        impl Visitor<'_> for BitVisitor {
            type Value = Bit;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(r#"a net number, or "0", "1", "x" or "z""#)
            }

            fn visit_u64<E: de::Error>(self, net: u64) -> std::result::Result<Bit, E> {
                let bit = u32::try_from(net).map(Bit::Net);
                bit.map_err(|_| E::invalid_value(de::Unexpected::Unsigned(net), &self))
            }

            fn visit_str<E: de::Error>(self, text: &str) -> std::result::Result<Bit, E> {
                let bit = text.parse().ok().and_then(Bit::from_digit);
                bit.ok_or_else(|| E::invalid_value(de::Unexpected::Str(text), &self))
            }
        }

        from.deserialize_any(BitVisitor)
    }
}
