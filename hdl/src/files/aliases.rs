//! The C header's macros by sketch name, such as `FLOWS_LATENCY` for `S2_LATENCY`.
//!
//! A name is a user's text, so two names can lead to the same macro, and a name can lead to a macro
//! that the header has already. Such a sketch gets no aliases at all. Letting the first one win
//! would make firmware read another sketch, without any error, once the design is reordered.

use std::collections::HashMap;

/// An alias, and the macro that it stands for. Neither has the header's prefix.
pub type Alias = (String, String);

/// For each sketch, an alias for each of its macros among `defined`, or why it can have none.
pub fn of(names: &[&str], defined: &[String]) -> Vec<Result<Vec<Alias>, &'static str>> {
    let wanted = names.iter().enumerate().map(|(index, name)| {
        let stem = identifier(name).ok_or("its name has no ASCII letter or digit")?;
        let own = format!("S{index}_");
        let alias =
            |old: &String| Some((format!("{stem}_{}", old.strip_prefix(&own)?), old.clone()));
        Ok(defined.iter().filter_map(alias).collect::<Vec<Alias>>())
    });
    let wanted: Vec<_> = wanted.collect();
    let mut uses = HashMap::<String, usize>::new();
    for name in wanted.iter().flatten().flatten().map(|(alias, _)| alias).chain(defined) {
        *uses.entry(name.clone()).or_default() += 1;
    }
    let unless_taken = |aliases: Vec<Alias>| {
        let free = aliases.iter().all(|(alias, _)| uses[alias] == 1);
        free.then_some(aliases).ok_or("they would clash with other macros")
    };
    wanted.into_iter().map(|aliases| aliases.and_then(unless_taken)).collect()
}

/// The name's runs of ASCII letters and digits, in capitals and joined by single underscores. C++
/// reserves identifiers with two in a row.
fn identifier(name: &str) -> Option<String> {
    let words = name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let joined = words.collect::<Vec<_>>().join("_").to_ascii_uppercase();
    (!joined.is_empty()).then_some(joined)
}
