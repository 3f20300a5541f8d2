//! TOML machinery: includes, overrides, and typed reading that knows each value's place. It knows nothing of power.

mod document;
mod keys;
mod overrides;
mod paths;
mod section;

pub use document::Document;
pub use keys::{Key, read_keys};
pub use overrides::Override;
pub use paths::portable;
pub use section::{ANY, Faults, NOT_NEGATIVE, POSITIVE, Range, Section, nearest, whole};
