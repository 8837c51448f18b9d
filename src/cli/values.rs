//! Parsers for flag values.

use anyclock::BigUint;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use std::str::FromStr;

/// A count, in any form that a number may be typed in.
pub fn count<T: TryFrom<BigUint>>(text: &str) -> Result<T, String> {
    let number = anyclock::parse_number(text).map_err(|error| error.to_string())?;
    T::try_from(number).map_err(|_| {
        format!(
            "it is too large; use a number below 2^{}",
            8 * size_of::<T>()
        )
    })
}

/// One of the library's named choices, listed in `--help` and in completions.
pub fn choice<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err = anyclock::Error> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse::<T>())
}
