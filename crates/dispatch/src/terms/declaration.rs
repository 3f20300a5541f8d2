//! What devices declare: their ports, costs and limits.

use super::form::{Form, Physics, Span};
use super::injector::Injector;
use super::quantity::{Kind, Quantity};
use super::uncertainty::Uncertainty;
use crate::error::Error;

pub(crate) trait Device {
    /// Checks its own numbers, and adds itself. `place` is that in its list, from 0.
    fn declare(&self, place: usize, into: &mut Declaration) -> Result<(), Error>;
}

pub(crate) struct Declaration<'a> {
    pub steps: usize,
    pub step_hours: f64,
    pub uncertainty: &'a Uncertainty,
    pub injectors: Vec<Injector>,
    pub limits: Vec<Declared>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Declared {
    pub quantity: Quantity,
    pub span: Span,
    pub physics: Physics,
}

impl Declaration<'_> {
    pub fn add<D: Device>(&mut self, devices: impl IntoIterator<Item = D>) -> Result<(), Error> {
        for (place, device) in devices.into_iter().enumerate() {
            device.declare(place, self)?;
        }
        Ok(())
    }

    /// Gives its row in the policy.
    pub fn injector(&mut self, injector: Injector) -> usize {
        self.injectors.push(injector);
        self.injectors.len() - 1
    }

    /// A limit that is a rule, unless [`Declared::on_machine`] follows.
    pub fn limit(
        &mut self,
        kind: Kind,
        index: usize,
        step: usize,
        form: Form,
        span: Span,
    ) -> &mut Declared {
        let physics = Physics {
            form,
            machine: Span::ANY,
            lambda_max: f64::INFINITY,
        };
        self.limits.push_mut(Declared {
            quantity: Quantity { kind, index, step },
            span,
            physics,
        })
    }

    /// A limit that is all that a machine can do.
    pub fn machine_limit(
        &mut self,
        kind: Kind,
        index: usize,
        step: usize,
        form: Form,
        span: Span,
    ) -> &mut Declared {
        self.limit(kind, index, step, form, span).on_machine(span)
    }
}

impl Declared {
    pub fn on_machine(&mut self, machine: Span) -> &mut Self {
        self.span = self.span.and(machine);
        self.physics.machine = machine;
        self
    }

    pub fn with_lambda_max(&mut self, lambda_max: f64) {
        self.physics.lambda_max = lambda_max;
    }
}

impl<D: Device> Device for &D {
    fn declare(&self, place: usize, into: &mut Declaration) -> Result<(), Error> {
        (*self).declare(place, into)
    }
}
