//! A primal-dual interior-point method that uses the causal structure. docs/method.md derives it.

mod accuracy;
mod best;
mod causal;
mod certificate;
mod chains;
mod cone;
mod costs;
mod frame;
mod gram;
mod hessian;
mod idle;
mod iterate;
mod krylov;
mod memory;
mod newton;
mod point;
mod preconditioner;
mod reduced;
mod residuals;
mod schur;
mod space;
mod start;
mod stride;
mod tails;
mod warm;
mod work;

pub(crate) use self::iterate::solve;
pub(crate) use self::memory::MAX_DENSE;
pub(crate) use self::warm::Checkpoint;
