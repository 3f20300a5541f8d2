//! The vocabulary in which a problem is stated. It knows no device.

mod cost;
mod declaration;
mod form;
mod injector;
mod label;
mod quantity;
mod uncertainty;

pub(crate) use cost::{Curve, Kink};
pub(crate) use declaration::{Declaration, Declared, Device};
pub(crate) use form::{Form, Physics, Span};
pub(crate) use injector::{Injector, Jump, Losses, Picks, Port, Reservoir, Switch, Variable};
pub use label::{Id, Label};
pub use quantity::{Kind, Limit, Moments, Quantity, Side};
pub(crate) use uncertainty::Site;
pub use uncertainty::Uncertainty;
