//! A disturbance: a port at each of its buses, and no limit.

use crate::error::Error;
use crate::terms::{Declaration, Device, Id, Injector, Label, Port, Site, Variable};

impl Device for Site {
    fn declare(&self, _: usize, into: &mut Declaration) -> Result<(), Error> {
        let label = Label::new(
            Label::DISTURBANCE,
            Id::Name(self.name.clone()),
            self.name.clone(),
        );
        let ports = self
            .shares
            .iter()
            .map(|&(bus, share)| Port::new(bus, share));
        into.injector(Injector::new(label, ports.collect(), Variable::Given));
        Ok(())
    }
}
