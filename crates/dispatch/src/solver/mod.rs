//! Two solvers of one cone program. They know no device and no kind.

pub(crate) mod clarabel;
pub(crate) mod program;
pub(crate) mod structured;
