//! The named metadata of a file, a variable or a coordinate.

use serde::{Deserialize, Serialize};

use crate::{ElementType, Values};

/// One attribute's value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Attribute {
    /// Characters or strings.
    Text(String),
    /// Numbers, with the type that they are stored in. Unsigned 64-bit ones keep their bits.
    Numbers(ElementType, Values),
}

/// Attributes in the order that the file gives them.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Attributes(pub Vec<(String, Attribute)>);

impl Attributes {
    /// The attribute of that name.
    pub fn get(&self, name: &str) -> Option<&Attribute> {
        self.0.iter().find(|(key, _)| key == name).map(|(_, value)| value)
    }

    /// The attribute of that name, if it is text.
    pub fn text(&self, name: &str) -> Option<&str> {
        match self.get(name)? {
            Attribute::Text(text) => Some(text),
            Attribute::Numbers(..) => None,
        }
    }

    /// Whether the `units` are of the form `days since …`.
    pub fn count_from_a_date(&self) -> bool {
        self.text("units").is_some_and(|units| units.to_ascii_lowercase().contains(" since "))
    }

    /// Replaces or appends an attribute.
    pub fn set(&mut self, name: &str, value: Attribute) {
        match self.0.iter_mut().find(|(key, _)| key == name) {
            Some((_, slot)) => *slot = value,
            None => self.0.push((name.to_owned(), value)),
        }
    }

    /// Replaces or appends a text attribute.
    pub fn set_text(&mut self, name: &str, text: impl Into<String>) {
        self.set(name, Attribute::Text(text.into()));
    }

    /// Removes an attribute, if it is there.
    pub fn remove(&mut self, name: &str) {
        self.0.retain(|(key, _)| key != name);
    }
}
