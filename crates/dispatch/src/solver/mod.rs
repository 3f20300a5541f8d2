//! Two solvers of one cone program, and those of linear programs. They know no device and no kind.

pub(crate) mod clarabel;
pub(crate) mod linear;
pub(crate) mod program;
pub(crate) mod structured;
