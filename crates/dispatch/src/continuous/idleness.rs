//! Devices that sit on a limit answer no germ. They are guessed from a sketch, and woken when their price says so.

use std::collections::HashSet;

use super::scaled::ScaledGroup;
use crate::math::{GERMS, UNANSWERED, norm};
use crate::problem::Problem;
use crate::solver::program::{ConeProgram, Fixed, Solution, Strain};

/// A chain whose limits charge less than this for σ, in usual prices, stays awake.
const LEAST_HOLD: f64 = 0.03;
/// Of those that sit on a limit, the cheapest stay awake too, until their ranges add up to so many σs of the imbalance.
const RESERVE: f64 = 3.0;
/// With a chain that must be woken come those whose pull is above this share of their hold.
const STRAINED: f64 = 0.5;

/// From the solution of the group's sketch.
pub(super) fn guess(
    group: &ScaledGroup,
    problem: &Problem,
    sketch: &ConeProgram,
    solution: &Solution,
) -> Vec<Fixed> {
    let plain = group.members.first_reservoir;
    let mut holds = vec![vec![0.0; plain]; group.widths.len()];
    for item in sketch
        .items
        .iter()
        .filter(|item| !item.is_change && item.variable < plain)
    {
        let hold: f64 = item
            .rows
            .clone()
            .map(|j| sketch.rows[j].on_std * solution.row_duals[j])
            .sum();
        // As in a strain, a limit on what a cut leaves counts against it.
        holds[item.step][item.variable] += if item.gain < 0.0 { -hold } else { hold };
    }
    let mut idle = Vec::new();
    for (step, holds) in holds
        .iter()
        .enumerate()
        .filter(|(step, _)| group.widths[*step] > GERMS)
    {
        let mut chains =
            Vec::from_iter((0..plain).filter(|&chain| {
                holds[chain] > LEAST_HOLD && group.room(problem, chain, step) > 0.0
            }));
        chains.sort_by(|&a, &b| holds[a].total_cmp(&holds[b]));
        let std_of = |island| norm(&group.imbalance.row(step, island)[UNANSWERED..]);
        let mut wanted =
            Vec::from_iter((0..group.islands.len()).map(|island| RESERVE * std_of(island)));
        for chain in chains {
            let mut islands =
                (0..wanted.len()).filter(|&island| group.balance[[island, chain]] != 0.0);
            match (islands.next(), islands.next()) {
                (Some(island), None) if wanted[island] >= 0.0 => {
                    wanted[island] -= group.room(problem, chain, step)
                }
                (Some(_), None) => idle.push(Fixed {
                    step,
                    chain,
                    from_column: GERMS,
                }),
                _ => {}
            }
        }
    }
    idle
}

/// Whether a chain would gain by answering germs.
pub(super) fn is_wrong(strains: &[Strain]) -> bool {
    strains.iter().any(|strain| strain.pull > strain.hold)
}

/// Those that are far from gaining by it, and hours from a step at which their chain is not. A ramp passes a pull on.
pub(super) fn still_idle(strains: &[Strain], steps: usize) -> Vec<Fixed> {
    let reach = steps.div_ceil(12);
    let mut woken = HashSet::new();
    for strain in strains
        .iter()
        .filter(|strain| strain.pull > STRAINED * strain.hold)
    {
        woken.extend(
            (strain.step.saturating_sub(reach)..=strain.step + reach)
                .map(|step| (step, strain.chain)),
        );
    }
    let calm = strains
        .iter()
        .filter(|strain| !woken.contains(&(strain.step, strain.chain)));
    calm.map(|strain| Fixed {
        step: strain.step,
        chain: strain.chain,
        from_column: GERMS,
    })
    .collect()
}
