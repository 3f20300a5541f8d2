//! Curtailment: the cut of a disturbance at each of its buses.

use gustflow_grid::BusId;

use crate::error::{Error, require};
use crate::terms::{
    Curve, Declaration, Device, Form, Id, Injector, Kind, Label, Port, Site, Span, Variable,
};

/// Less than this is nothing to cut.
const CALM_MW: f64 = 1e-4;
/// 0 ≤ cut ≤ what is there can hold only with λ below mean/σ of what is there. This share of it leaves some room.
const WITHIN_REACH: f64 = 0.99;

/// Lets the plan cut a disturbance.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Curtailment {
    /// Its place in the uncertainty, from 0.
    pub disturbance: usize,
    /// For each MWh that is cut; 0 by default.
    pub cost_per_mwh: f64,
}

impl Curtailment {
    /// Free of cost.
    pub fn new(disturbance: usize) -> Self {
        Self {
            disturbance,
            cost_per_mwh: 0.0,
        }
    }

    fn declare_cut(&self, site: &Site, (bus, share): (BusId, f64), into: &mut Declaration) {
        let kind = Kind::Curtailment;
        let index = into
            .injectors
            .iter()
            .filter(|other| other.label.kind == kind.name())
            .count();
        let name = if site.is_spread {
            format!("{}/{bus}", site.name)
        } else {
            site.name.clone()
        };
        let label = Label::new(
            kind.name(),
            Id::Name(name),
            format!("{} (bus {bus})", site.name),
        );
        let cut = into.injector(Injector {
            cost: Curve {
                c1: self.cost_per_mwh,
                ..Curve::default()
            },
            ..Injector::new(label, vec![Port::new(bus, -1.0)], Variable::Level)
        });
        let remainder = Form::Remainder {
            disturbance: self.disturbance,
            share,
            cut,
        };
        for step in 0..into.steps {
            let mean_mw = into.uncertainty.mean_mw()[[self.disturbance, step]];
            if share * mean_mw < CALM_MW {
                into.machine_limit(kind, index, step, Form::Output(cut), Span::ZERO);
                into.limit(Kind::Infeed, index, step, remainder, Span::ANY);
                continue;
            }
            let lambda_max =
                WITHIN_REACH * mean_mw / into.uncertainty.std_mw(self.disturbance, step);
            let not_negative = Span::new(0.0, f64::INFINITY);
            into.machine_limit(kind, index, step, Form::Output(cut), not_negative)
                .with_lambda_max(lambda_max);
            into.machine_limit(Kind::Infeed, index, step, remainder, not_negative)
                .with_lambda_max(lambda_max);
        }
    }
}

impl Device for Curtailment {
    fn declare(&self, _: usize, into: &mut Declaration) -> Result<(), Error> {
        require(
            self.cost_per_mwh.is_finite(),
            "the cost of curtailment must be finite",
        )?;
        let site = into.uncertainty.sites().get(self.disturbance);
        let site =
            site.ok_or_else(|| Error::Invalid("a curtailment names no disturbance".into()))?;
        for &share in &site.shares {
            self.declare_cut(site, share, into);
        }
        Ok(())
    }
}
