//! How a function is shown to users.

/// What a user is told of a function, by errors and by the manual.
#[derive(Clone, Copy, Debug)]
pub struct Signature {
    /// Its name, and then its aliases.
    pub names: &'static [&'static str],
    /// Its arguments in brackets. A comma and a remark on them may follow, which only errors show.
    pub usage: &'static str,
    /// What it gives, in a few words.
    pub description: &'static str,
    /// A call that runs on the files of `arrayjob sample`.
    pub example: &'static str,
}

impl Signature {
    /// Takes the fields in their order.
    pub const fn new(
        names: &'static [&'static str],
        usage: &'static str,
        description: &'static str,
        example: &'static str,
    ) -> Self {
        Self { names, usage, description, example }
    }

    /// That of a function which is in no manual.
    pub(crate) const fn internal(names: &'static [&'static str]) -> Self {
        Self::new(names, "", "", "")
    }
}
