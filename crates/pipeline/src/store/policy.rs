//! policy.parquet.

use std::collections::HashMap;
use std::io::{self, Write};
use std::path::Path;

use gustflow_dispatch::{Policy, Problem};
use ndarray::{Array2, s};
use polars::prelude::*;

use crate::base::error::{Error, Result};

pub const FILE: &str = "policy.parquet";

/// The kind and id of each row of the policy.
fn injectors(problem: &Problem) -> Vec<(&'static str, String)> {
    problem
        .injectors()
        .map(|label| (label.kind, label.id.to_string()))
        .collect()
}

pub fn write(out: impl Write, problem: &Problem, policy: &Policy) -> io::Result<()> {
    let injectors = injectors(problem);
    let disturbances = injectors.len() - problem.device_count();
    let frame = |(t, step): (usize, &Array2<f64>)| {
        let found: Vec<_> = step
            .slice(s![.., 1..])
            .indexed_iter()
            .filter(|(_, x)| **x != 0.0)
            .map(|(at, &x)| (at, x))
            .collect();
        let wholes = |of: &dyn Fn(usize) -> usize| {
            found
                .iter()
                .map(|&((_, k), _)| of(k) as i32 + 1)
                .collect::<Vec<_>>()
        };
        df! {
            "kind" => found.iter().map(|&((i, _), _)| injectors[i].0).collect::<Vec<_>>(),
            "id" => found.iter().map(|&((i, _), _)| injectors[i].1.as_str()).collect::<Vec<_>>(),
            "step" => wholes(&|_| t),
            "germ_step" => wholes(&|k| k / disturbances),
            "germ" => wholes(&|k| k % disturbances),
            "coefficient" => found.iter().map(|entry| entry.1).collect::<Vec<_>>(),
        }
    };
    super::parquet::write(out, policy.steps().iter().enumerate().map(frame))
}

/// The matrices of a [`Policy`], with zeros for the means.
pub fn read(path: &Path, problem: &Problem) -> Result<Vec<Array2<f64>>> {
    let injectors = injectors(problem);
    let disturbances = injectors.len() - problem.device_count();
    let steps = problem.setup().steps();
    let rows: HashMap<(&str, &str), usize> = injectors
        .iter()
        .map(|(kind, id)| (*kind, id.as_str()))
        .zip(0..)
        .collect();
    let read = || -> PolarsResult<Vec<Array2<f64>>> {
        let frame = ParquetReader::new(std::fs::File::open(path)?).finish()?;
        let mut policy: Vec<_> = (1..=steps)
            .map(|t| Array2::zeros((injectors.len(), 1 + t * disturbances)))
            .collect();
        let keys = frame
            .column("kind")?
            .str()?
            .iter()
            .zip(frame.column("id")?.str()?.iter());
        let wholes = |name| {
            Ok::<_, PolarsError>(
                frame
                    .column(name)?
                    .i32()?
                    .iter()
                    .map(|n| usize::try_from(n?).ok()?.checked_sub(1)),
            )
        };
        let places = wholes("step")?
            .zip(wholes("germ_step")?)
            .zip(wholes("germ")?);
        for (((kind, id), ((step, germ_step), germ)), value) in keys
            .zip(places)
            .zip(frame.column("coefficient")?.f64()?.iter())
        {
            let mut put = || {
                let at = [
                    *rows.get(&(kind?, id?))?,
                    1 + germ_step? * disturbances + germ?,
                ];
                *policy.get_mut(step?)?.get_mut(at)? = value.filter(|x| x.is_finite())?;
                Some(())
            };
            put().ok_or_else(|| polars_err!(ComputeError: "a row does not belong to this plan"))?;
        }
        Ok(policy)
    };
    // polars panics on some damaged files.
    let policy = std::panic::catch_unwind(std::panic::AssertUnwindSafe(read));
    policy
        .map_err(|_| Error::unreadable(path, "it is damaged"))?
        .map_err(|cause| Error::unreadable(path, cause))
}
